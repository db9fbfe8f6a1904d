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
  secret: text.describe('The HMAC secret, as text.'),
  algorithm: z.enum(['HS256', 'HS384', 'HS512']).default('HS256').describe('How it is signed.'),
  claims: z.record(z.string(), z.unknown()).describe('All its claims. None is filled in.'),
  header: z.record(z.string(), z.unknown()).default({ typ: 'JWT' }).describe('Its header, apart from alg.'),
});
export type TokenToSign = z.output<typeof tokenToSign>;

const response = z
  .strictObject({
    code: httpStatus.default(200).describe('Its HTTP status.'),
    headers: z
      .record(headerName, z.union(scalars, expected('text')))
      .default({})
      .describe('Its headers.'),
    local: z.boolean().default(false).describe('Envoy made this answer itself, as when the upstream is down.'),
    interrupted: z
      .boolean()
      .default(false)
      .describe('The caller hung up during it, so settle cannot lower the charge.'),
    ...reportFields,
  })
  .describe("The upstream's answer, for settle. Without one the reservation stands.");

const expectation = z
  .strictObject({
    status: httpStatus.optional().describe("Tollgate's status: 200 where the request goes on to the upstream."),
    code: z
      .enum(['ok', ...Object.keys(DENIAL_STATUS)])
      .optional()
      .describe("The denial's code, or ok."),
    verdict: z.enum(['allow', 'deny', 'respond']).optional().describe('Only allow reaches the upstream.'),
    detail: text.optional().describe("Text that the denial's detail holds."),
    identity: textOrNull.optional().describe('identity.id.'),
    plan: text.nullable().optional().describe('The Plan in force.'),
    headers: z.record(headerName, textOrNull).optional().describe('Headers for the client. Null: not sent.'),
    upstreamHeaders: z
      .record(headerName, textOrNull)
      .optional()
      .describe("Headers as the upstream gets them, the client's own included. Null: not sent."),
    upstreamPath: text.optional().describe('The path and query as the upstream gets them.'),
    annotations: z.record(z.string(), textOrNull).optional().describe('Audit annotations. Null: not logged.'),
    json: z.unknown().optional().describe('The body as JSON. A mapping may have more fields than are listed.'),
    body: z.string().optional().describe('The whole body.'),
    ...callExpectationFields,
  })
  .refine((fields) => Object.keys(fields).length > 0, 'must not be empty')
  .describe(
    'What the answer must be. With repeat, every answer must have the status or result, and the last the rest.',
  );
export type Expectation = z.output<typeof expectation>;

const credentialFields = {
  authenticator: reference('Authenticator', 'The Authenticator that accepts it.'),
  value: text.describe('Its text.'),
  expiresAt: timestamp('When it stops working.').optional(),
};

const rotationFields = {
  consumer: consumerId.describe('The id that an earlier consumer step gave.'),
  overlap: duration("Rotate: the consumer's others stop working after this long.").optional(),
};

const consumer = consumerSpec
  .extend({
    id: consumerId.describe('What identity.id and tokens call it.'),
    signingSecrets: z
      .array(z.strictObject({ ...credentialFields, ...secretFormatFields }))
      .default([])
      .describe('Secrets to add, by value.'),
  })
  .describe("Creates or replaces a stored Consumer, as the admin API's PUT does.");

const revoke = z
  .strictObject({
    authenticator: reference('Authenticator', 'The Authenticator that accepts the tokens.'),
    token: z
      .union([text, tokenToSign], expected('a JWT, or a mapping with secret and claims'))
      .optional()
      .describe('One JWT, as text or to be signed.'),
    subject: claimText.optional().describe('An identity.id: all that it was issued until now, or with jti one token.'),
    jti: claimText.optional().describe("With subject: that subject's token with this jti."),
    expiresAt: timestamp('With subject: when the revocation ends.').optional(),
  })
  .check(exactlyOne('token', 'subject'))
  .describe('Revokes tokens, as the admin API does.');

const CHANGES = ['consumer', 'key', 'secret', 'revoke'] as const;

const step = z
  .strictObject({
    request: sampleRequest.optional(),
    rateLimit: sampleCall.optional(),
    as: standIn.optional(),
    token: tokenToSign
      .optional()
      .describe('A JWT to sign. It goes where the request has $TOKEN, else in Authorization.'),
    repeat: z
      .int()
      .min(1)
      .max(MAX_REPEAT)
      .optional()
      .describe('Send the request or call this many times, at one instant.'),
    hold: text.optional().describe('Keeps the request open, with its seats, under this name.'),
    end: text.optional().describe('Ends the requests that are held under this name. It may have a response.'),
    lose: text.optional().describe('Envoy reports no more on the requests of this name, so their seats expire.'),
    response: response.optional(),
    expect: expectation.optional(),
    advance: duration('Moves the clock on by this much.').optional(),
    advanceTo: timestamp('Moves the clock on to this time.').optional(),
    store: z.enum(['down']).optional().describe('From here on the store counts nothing, so onStoreFailure applies.'),
    consumer: consumer.optional(),
    key: z
      .strictObject({ ...rotationFields, ...credentialFields, ...keyProfileFields })
      .optional()
      .describe('Gives a stored Consumer an API key.'),
    secret: z
      .strictObject({ ...rotationFields, ...credentialFields, ...secretFormatFields })
      .optional()
      .describe('Gives a stored Consumer a signing secret.'),
    revoke: revoke.optional(),
    refused: text.optional().describe('The change must be refused, with a message that holds this text.'),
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
    start: timestamp('Where the clock starts.').default('2026-01-01T00:00:00Z'),
    env: z.record(z.string(), text).optional().describe('Made-up values for env: secrets, in this Test alone.'),
    trustedHops: z.int().min(0).default(0).describe('As --trusted-hops of serve.'),
    steps: z.array(step).min(1).describe('Run in order, up to the first that fails.'),
  })
  .describe('Requests and the answers that they must get. tollgate test runs it; serve passes over it.');
export type TestSpec = z.output<typeof testSpec>;
