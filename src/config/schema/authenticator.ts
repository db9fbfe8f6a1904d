import * as z from 'zod';
import { callerRuleFields } from './caller-rules.js';
import { clientCertificate } from './client-certificate.js';
import {
  duration,
  exactlyOne,
  headerName,
  oneSecretSource,
  reference,
  secretFormatFields,
  secretSource,
  secretSourceFields,
  text,
} from './fields.js';
import { introspection } from './introspection.js';
import { proofOfPossession } from './proof-of-possession.js';
import { resourceMetadata } from './resource-metadata.js';
import { serviceAccount } from './service-account.js';

export const JWT_ALGORITHMS = [
  ...(['HS256', 'HS384', 'HS512', 'RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'] as const),
  ...(['ES256', 'ES384', 'ES512', 'EdDSA', 'Ed25519'] as const),
] as const;
export type JwtAlgorithm = (typeof JWT_ALGORITHMS)[number];

const BASIC_AUTH_PARTS = ['Username', 'Password'] as const;
export type BasicAuthPart = (typeof BASIC_AUTH_PARTS)[number];

const PLACES = ['header', 'cookie', 'query', 'bodyField', 'basicAuth'] as const;
/** The rule of `checkOnePlace`, for the JSON Schema. */
const ONE_PLACE = [
  { anyOf: [{ required: ['header'] }, { required: ['basicAuth'] }] },
  ...['cookie', 'query', 'bodyField'].map((place) => ({ required: [place] })),
];

/** `basicAuth` is a place by itself, and may also name its header. */
function checkOnePlace(location: Partial<Record<(typeof PLACES)[number], string>>, context: z.RefinementCtx): void {
  const given = PLACES.filter((place) => location[place] !== undefined);
  if (given.length === 1 || given.join() === 'header,basicAuth') return;
  const found = given.length === 0 ? '' : `, not ${given.join(' and ')} together`;
  context.addIssue({ code: 'custom', message: `needs exactly one of ${PLACES.join(', ')}${found}` });
}

const credentialLocation = z
  .strictObject({
    header: headerName.optional().describe('The credential is in the request header of this name.'),
    scheme: headerName
      .optional()
      .describe(
        'This word comes before the credential in `header`, as `Bearer` does. Its letter case does not matter.',
      ),
    cookie: text
      .optional()
      .describe(
        'The credential is in the cookie of this name. ' +
          'If that is absent, Tollgate joins the cookies `<name>.0`, `<name>.1` and so on.',
      ),
    query: text.optional().describe('The credential is in the query parameter of this name.'),
    bodyField: text
      .optional()
      .describe('The credential is in this top-level field of a JSON body. Envoy must send the body to Tollgate.'),
    basicAuth: z
      .enum(BASIC_AUTH_PARTS)
      .optional()
      .describe(
        'The credential is this part of Basic authentication. ' +
          'It is read from `Authorization`, unless `header` names another header.',
      ),
    strip: z
      .boolean()
      .optional()
      .describe(
        'If true, the upstream does not get the credential. It cannot be combined with `bodyField`. ' +
          'The default is `false`.',
      ),
  })
  .superRefine(checkOnePlace)
  .refine(({ header, scheme }) => scheme === undefined || header !== undefined, {
    path: ['scheme'],
    message: 'goes only with header',
  })
  .refine(({ basicAuth, scheme = 'Basic' }) => basicAuth === undefined || scheme.toLowerCase() === 'basic', {
    path: ['scheme'],
    message: 'is always Basic with basicAuth; leave it out',
  })
  .refine(({ strip, bodyField }) => !strip || bodyField === undefined, {
    path: ['strip'],
    message: 'cannot go with bodyField, since Envoy does not let a check change the body',
  })
  .meta({ oneOf: ONE_PLACE });
export type CredentialLocation = z.output<typeof credentialLocation>;

export const credentialLocations = z
  .array(credentialLocation)
  .min(1)
  .default([{ header: 'authorization', scheme: 'Bearer' }])
  .describe(
    'Tollgate looks for the credential in these places. ' +
      'Each entry names exactly one of `header`, `cookie`, `query`, `bodyField` and `basicAuth`. ' +
      'The default is `[{ header: authorization, scheme: Bearer }]`.',
  );

const staticKey = z
  .strictObject({
    ...secretSourceFields,
    ...secretFormatFields,
    kid: text.optional().describe('Tollgate uses the key only for tokens that have this `kid`, or none.'),
  })
  .check(oneSecretSource);

const keys = z
  .strictObject({
    discovery: text
      .optional()
      .describe(
        'Tollgate discovers the keys from the OpenID provider with this issuer URL. ' +
          'It does not work with HMAC algorithms.',
      ),
    jwksUrl: text
      .optional()
      .describe('Tollgate fetches a JSON Web Key Set from this URL. It does not work with HMAC algorithms.'),
    static: z
      .array(staticKey)
      .min(1)
      .optional()
      .describe('Tollgate reads the keys from these secrets. Each is an HMAC secret, a PEM, a JWK or a key set.'),
    consumerClaim: text
      .optional()
      .describe(
        'This claim names a Consumer, whose `signingSecrets` verify the token. ' +
          'It works only with HMAC algorithms, and rules out `subject`, `consumer`, `plan` and `scopes`.',
      ),
    allowHttp: z
      .boolean()
      .optional()
      .describe(
        'If true, `discovery` or `jwksUrl` may fetch without TLS from a host other than loopback. ' +
          'The default is `false`.',
      ),
    ca: secretSource
      .optional()
      .describe(
        'Tollgate trusts these PEM certificates when it fetches from `discovery` or `jwksUrl`. ' +
          "The default is the system's certificates.",
      ),
    refreshInterval: duration(
      'Tollgate fetches the keys from `discovery` or `jwksUrl` this often. The default is `5m`.',
      1000,
      7 * 86_400_000,
    ).optional(),
    maxStale: duration(
      'While fetches from `discovery` or `jwksUrl` fail, Tollgate uses the last good keys for this long. ' +
        'The default is `24h`.',
      1000,
    ).optional(),
  })
  .check(exactlyOne('discovery', 'jwksUrl', 'static', 'consumerClaim'))
  .describe(
    'This says where the keys that verify signatures come from. ' +
      'It needs exactly one of `discovery`, `jwksUrl`, `static` and `consumerClaim`.',
  );
export type KeysSpec = z.output<typeof keys>;

const jwt = z
  .strictObject({
    algorithms: z.array(z.enum(JWT_ALGORITHMS)).min(1).describe('A token must be signed with one of these algorithms.'),
    keys,
    issuers: z
      .array(text)
      .min(1)
      .optional()
      .describe('The `iss` claim must be one of these. The default is the issuer that `discovery` finds, else any.'),
    audiences: z
      .array(text)
      .min(1)
      .optional()
      .describe('The `aud` claim must hold one of these. The default is any audience.'),
    typ: text.optional().describe("The token's header must have this `typ`. The default is any type."),
    requiredClaims: z
      .array(text)
      .default(['exp'])
      .describe(
        'A token must have these claims. An empty list admits tokens that never expire. The default is `[exp]`.',
      ),
    clockSkew: duration(
      'Tollgate allows for this much difference between clocks when it checks `exp`, `nbf` and `iat`.',
      0,
      3_600_000,
    ).prefault('5s'),
    maxLifetime: duration(
      'A token must have both `iat` and `exp`, and gets 400 if they are further apart than this.',
      1000,
    ).optional(),
    singleUse: z
      .boolean()
      .default(false)
      .describe(
        'If true, each `jti` is admitted only once, across all replicas. A token must then have `jti` and `exp`.',
      ),
    proofOfPossession,
    ...callerRuleFields,
  })
  .describe('The Authenticator accepts JSON Web Tokens.');
export type JwtSpec = z.output<typeof jwt>;

const apiKey = z
  .strictObject({
    prefix: z
      .string()
      .regex(/^[A-Za-z0-9_-]{1,32}$/, 'must be 1 to 32 letters, digits, "_" or "-"')
      .default('tgk_')
      .describe('The keys that Tollgate issues start with this text, which has up to 32 letters, digits, `_` and `-`.'),
    maxKeysPerConsumer: z.int().min(1).optional().describe('One Consumer may have at most this many keys.'),
  })
  .describe('The Authenticator accepts API keys.');
export type ApiKeySpec = z.output<typeof apiKey>;

/** The field of each kind of credential. `authn/kinds.ts` has the code for each. */
const kindFields = {
  jwt: jwt.optional(),
  apiKey: apiKey.optional(),
  introspection: introspection.optional(),
  clientCertificate: clientCertificate.optional(),
  serviceAccount: serviceAccount.optional(),
};
export type KindName = keyof typeof kindFields;
export type KindSpecs = { [Name in KindName]: NonNullable<z.output<(typeof kindFields)[Name]>> };
export const KIND_NAMES = Object.keys(kindFields) as readonly KindName[];

export const authenticatorSpec = z
  .strictObject({
    credentials: credentialLocations,
    ...kindFields,
    defaultPlan: reference(
      'Plan',
      'A caller gets this Plan if it has no plan of its own, or one that does not exist.',
    ).optional(),
    resourceMetadata: resourceMetadata.optional(),
  })
  .check(exactlyOne(...KIND_NAMES))
  .describe(
    'An Authenticator turns a credential into an identity. ' +
      'It needs exactly one of `jwt`, `apiKey`, `introspection`, `clientCertificate` and `serviceAccount`.',
  );
export type AuthenticatorSpec = z.output<typeof authenticatorSpec>;
