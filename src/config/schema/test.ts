import * as z from 'zod';
import { DENIAL_STATUS } from '../../common/denial.js';
import { callExpectationFields } from './call-expectation.js';
import { consumerId, consumerSpec, keyProfileFields } from './consumer.js';
import {
  duration,
  exactlyOne,
  expected,
  headerName,
  reference,
  secretFormatFields,
  text,
  timestamp,
} from './fields.js';
import { sampleCall } from './sample-call.js';
import { reportFields } from './sample-report.js';
import { sampleRequest, standIn } from './sample-request.js';

const MAX_REPEAT = 1_000_000;

const httpStatus = z.int(expected('an HTTP status, without quotes')).min(100).max(599);
const scalars = [z.string(), z.number(), z.boolean()] as const;
const textOrNull = z.union([...scalars, z.null()], expected('text, or null for none'));
const claimText = z.union([text, z.int()], expected('text or a whole number'));

const tokenToSign = z.strictObject({
  secret: text.describe('The token is signed with this made-up HMAC secret.'),
  algorithm: z.enum(['HS256', 'HS384', 'HS512']).default('HS256').describe('The token is signed with this algorithm.'),
  claims: z.record(z.string(), z.unknown()).describe('The token has exactly these claims. Tollgate fills in none.'),
  header: z
    .record(z.string(), z.unknown())
    .default({ typ: 'JWT' })
    .describe('The token has this header, to which Tollgate adds `alg`.'),
});
export type TokenToSign = z.output<typeof tokenToSign>;

const response = z
  .strictObject({
    code: httpStatus.default(200).describe('The response has this HTTP status.'),
    headers: z
      .record(headerName, z.union(scalars, expected('text')))
      .default({})
      .describe('The response has these headers.'),
    local: z
      .boolean()
      .default(false)
      .describe('If true, Envoy made the response itself, as it does when the upstream is down.'),
    interrupted: z
      .boolean()
      .default(false)
      .describe('If true, the caller hung up during the response, so `settle` cannot lower the charge.'),
    ...reportFields,
  })
  .describe(
    "The upstream gives this response, which a limit's `settle` reads. " +
      'Without one, the first charge is not corrected.',
  );

const expectation = z
  .strictObject({
    status: httpStatus
      .optional()
      .describe('Tollgate must answer with this status. It is 200 if the request goes on to the upstream.'),
    code: z
      .enum(['ok', ...Object.keys(DENIAL_STATUS)])
      .optional()
      .describe('The answer must have this code. It is `ok` if there is no denial.'),
    verdict: z
      .enum(['allow', 'deny', 'respond'])
      .optional()
      .describe('The decision must be this one. Only `allow` reaches the upstream.'),
    detail: text.optional().describe("The denial's `detail` must contain this text."),
    identity: textOrNull
      .optional()
      .describe('The caller must have this `identity.id`. Null means an anonymous caller.'),
    plan: text.nullable().optional().describe('The caller must be on this Plan. Null means no plan.'),
    headers: z
      .record(headerName, textOrNull)
      .optional()
      .describe('The client must get these headers. Null means that a header is not sent.'),
    upstreamHeaders: z
      .record(headerName, textOrNull)
      .optional()
      .describe(
        "The upstream must get these headers, which include the client's own. Null means that a header is not sent.",
      ),
    upstreamPath: text.optional().describe('The upstream must get this path and query.'),
    annotations: z
      .record(z.string(), textOrNull)
      .optional()
      .describe('The decision must have these audit annotations. Null means that an annotation is not logged.'),
    json: z
      .unknown()
      .optional()
      .describe('The body must be this JSON. A mapping in the body may have more fields than are listed.'),
    body: z.string().optional().describe('The whole body must be this text.'),
    ...callExpectationFields,
  })
  .refine((fields) => Object.keys(fields).length > 0, 'must not be empty')
  .describe(
    'The answer must meet this expectation. ' +
      'With `repeat`, every answer must have the `status` or `result`, and the last answer must have the ' +
      'rest.',
  );
export type Expectation = z.output<typeof expectation>;

const credentialFields = {
  authenticator: reference('Authenticator', 'The Authenticator of this name accepts the credential.'),
  value: text.describe('This is the key or the secret itself.'),
  expiresAt: timestamp('The credential stops working at this time.').optional(),
};

const rotationFields = {
  consumer: consumerId.describe('The credential is for the Consumer to which an earlier `consumer` step gave this id.'),
  overlap: duration(
    "This makes the step a rotation: the Consumer's other keys or secrets stop working after this long.",
  ).optional(),
};

const consumer = consumerSpec
  .extend({
    id: consumerId.describe('Tokens and `identity.id` name the Consumer by this id.'),
    signingSecrets: z
      .array(z.strictObject({ ...credentialFields, ...secretFormatFields }))
      .default([])
      .describe('The Consumer gets these signing secrets. Each has a `value` in place of a source.'),
  })
  .describe('The step creates or replaces a stored Consumer, as a `PUT` to the admin API does.');

const revoke = z
  .strictObject({
    authenticator: reference('Authenticator', 'The Authenticator of this name accepts the tokens.'),
    token: z
      .union([text, tokenToSign], expected('a JWT, or a mapping with secret and claims'))
      .optional()
      .describe('This one JWT is revoked. Give its text, or a token for Tollgate to sign.'),
    subject: claimText
      .optional()
      .describe('All the tokens that were issued to this `identity.id` until now are revoked.'),
    jti: claimText.optional().describe("With `subject`, only that subject's token with this `jti` is revoked."),
    expiresAt: timestamp('With `subject`, the revocation ends at this time.').optional(),
  })
  .check(exactlyOne('token', 'subject'))
  .describe('The step revokes tokens, as the admin API does. It needs exactly one of `token` and `subject`.');

const CHANGES = ['consumer', 'key', 'secret', 'revoke'] as const;

const step = z
  .strictObject({
    request: sampleRequest.optional(),
    rateLimit: sampleCall.optional(),
    as: standIn.optional(),
    token: tokenToSign
      .optional()
      .describe(
        'Tollgate signs this JWT and sends it, in place of `as`. ' +
          'It replaces `$TOKEN` in the request, or else goes in `Authorization: Bearer`.',
      ),
    repeat: z
      .int()
      .min(1)
      .max(MAX_REPEAT)
      .optional()
      .describe('The request or call is sent this many times, at one instant. The default is `1`.'),
    hold: text
      .optional()
      .describe('The request stays open under this name, and counts against `Concurrency` limits until it ends.'),
    end: text.optional().describe('The step ends the requests that are held under this name.'),
    lose: text
      .optional()
      .describe(
        'From this step on, Envoy reports nothing about the requests held under this name. ' +
          "They count as open until the limit's `lease` has passed.",
      ),
    response: response.optional(),
    expect: expectation.optional(),
    advance: duration('The step moves the clock forward by this much.').optional(),
    advanceTo: timestamp('The step moves the clock forward to this time.').optional(),
    store: z
      .enum(['down'])
      .optional()
      .describe('From this step on, the store fails, so each limit follows its `onStoreFailure`.'),
    consumer: consumer.optional(),
    key: z
      .strictObject({ ...rotationFields, ...credentialFields, ...keyProfileFields })
      .optional()
      .describe(
        'The step gives a stored Consumer an API key. ' +
          "A rotation keeps the old key's name and scopes, unless the step gives new ones.",
      ),
    secret: z
      .strictObject({ ...rotationFields, ...credentialFields, ...secretFormatFields })
      .optional()
      .describe('The step gives a stored Consumer a signing secret.'),
    revoke: revoke.optional(),
    refused: text.optional().describe("The step's change must be refused, with a message that contains this text."),
  })
  .check(exactlyOne('request', 'rateLimit', 'advance', 'advanceTo', 'end', 'lose', 'store', ...CHANGES))
  .superRefine((given, context) => {
    const report = (field: string | string[], message: string): void =>
      context.addIssue({ code: 'custom', path: [field].flat(), message });
    for (const field of ['as', 'token', 'hold'] as const) {
      if (given[field] !== undefined && !given.request) report(field, 'goes only with request');
    }
    for (const field of ['repeat', 'expect'] as const) {
      if (given[field] !== undefined && !given.request && !given.rateLimit)
        report(field, 'goes only with request or rateLimit');
    }
    for (const field of Object.keys(given.expect ?? {})) {
      const isOfCall = field in callExpectationFields;
      if (given.request && isOfCall) report(['expect', field], 'goes only with rateLimit');
      if (given.rateLimit && !isOfCall)
        report(['expect', field], 'goes only with request; a call has result, descriptors and limits');
    }
    const [sent, statuses] = [given.rateLimit?.descriptors.length, given.expect?.descriptors?.length];
    if (sent !== undefined && statuses !== undefined && sent !== statuses)
      report(['expect', 'descriptors'], `needs one item for each descriptor, so ${sent}; {} takes any status`);
    if (given.response && !given.request && given.end === undefined)
      report('response', 'goes only with request or end');
    if (given.response && given.hold !== undefined) report('response', 'of a held request goes in its end step');
    if (given.as && given.token) report('token', 'cannot stand beside as');
    if (given.refused !== undefined && !CHANGES.some((change) => given[change]))
      report('refused', `goes only with ${CHANGES.join(', ')}`);
  });
export type Step = z.output<typeof step>;

export const testSpec = z
  .strictObject({
    start: timestamp('The virtual clock starts at this time.').default('2026-01-01T00:00:00Z'),
    env: z
      .record(z.string(), text)
      .optional()
      .describe('Secrets with an `env` source get these made-up values, in this Test alone.'),
    trustedHops: z
      .int()
      .min(0)
      .default(0)
      .describe('This many proxies are in front of Envoy, as with `--trusted-hops` of `serve`.'),
    steps: z.array(step).min(1).describe('The steps run in order, and the Test ends at the first that fails.'),
  })
  .describe(
    'A Test lists requests and the answers that they must get. `tollgate test` runs it, and `serve` ignores it.',
  );
export type TestSpec = z.output<typeof testSpec>;
