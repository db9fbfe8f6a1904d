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
    header: headerName.optional().describe('A request header.'),
    scheme: headerName.optional().describe('With header: the word before the credential, in any letter case.'),
    cookie: text.optional().describe('A cookie. If it is absent, its pieces <name>.0, <name>.1 and so on are joined.'),
    query: text.optional().describe('A query parameter.'),
    bodyField: text.optional().describe('A top-level field of a JSON body. Envoy must send the body.'),
    basicAuth: z
      .enum(BASIC_AUTH_PARTS)
      .optional()
      .describe('This part of Basic authentication, in the Authorization header unless header names another.'),
    strip: z.boolean().optional().describe('Keep the credential from the upstream. Default false.'),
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
  .describe('Where the credential may be.');

const staticKey = z
  .strictObject({
    ...secretSourceFields,
    ...secretFormatFields,
    kid: text.optional().describe('Use the key only for tokens with this kid, or with none.'),
  })
  .check(oneSecretSource);

const keys = z
  .strictObject({
    discovery: text.optional().describe("An OpenID provider's issuer URL."),
    jwksUrl: text.optional().describe('The URL of a JSON Web Key Set.'),
    static: z.array(staticKey).min(1).optional().describe('Keys, each an HMAC secret, PEM, JWK or JWKS.'),
    consumerClaim: text.optional().describe('The claim that names a Consumer, whose signingSecrets verify the token.'),
    allowHttp: z.boolean().optional().describe('Fetch keys without TLS from a host other than loopback.'),
    ca: secretSource.optional().describe("PEM certificates to trust for the key server, in place of the system's."),
    refreshInterval: duration('How often the key set is fetched. Default 5m.', 1000, 7 * 86_400_000).optional(),
    maxStale: duration('How long the last good key set serves while fetches fail. Default 24h.', 1000).optional(),
  })
  .check(exactlyOne('discovery', 'jwksUrl', 'static', 'consumerClaim'))
  .describe('Where the keys that verify signatures come from.');
export type KeysSpec = z.output<typeof keys>;

const jwt = z
  .strictObject({
    algorithms: z.array(z.enum(JWT_ALGORITHMS)).min(1).describe('The signature algorithms to accept.'),
    keys,
    issuers: z.array(text).min(1).optional().describe('Accepted iss values. With discovery: the discovered issuer.'),
    audiences: z.array(text).min(1).optional().describe('The aud claim must hold one of these.'),
    typ: text.optional().describe("The typ that the token's header must carry."),
    requiredClaims: z.array(text).default(['exp']).describe('Claims that must be present.'),
    clockSkew: duration('Tolerance on exp, nbf and iat.', 0, 3_600_000).prefault('5s'),
    maxLifetime: duration('A token whose exp is further than this from its iat is a 400.', 1000).optional(),
    singleUse: z.boolean().default(false).describe('Admit each jti once, across replicas.'),
    proofOfPossession,
    ...callerRuleFields,
  })
  .describe('Accept JSON Web Tokens.');
export type JwtSpec = z.output<typeof jwt>;

const apiKey = z
  .strictObject({
    prefix: z
      .string()
      .regex(/^[A-Za-z0-9_-]{1,32}$/, 'must be 1 to 32 letters, digits, "_" or "-"')
      .default('tgk_')
      .describe('What issued keys start with.'),
    maxKeysPerConsumer: z.int().min(1).optional().describe('The most keys that one Consumer may have.'),
  })
  .describe('Accept API keys.');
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
    defaultPlan: reference('Plan', 'The Plan of identities that name none, or an unknown one.').optional(),
    resourceMetadata: resourceMetadata.optional(),
  })
  .check(exactlyOne(...KIND_NAMES))
  .describe('Turns a credential into an identity.');
export type AuthenticatorSpec = z.output<typeof authenticatorSpec>;
