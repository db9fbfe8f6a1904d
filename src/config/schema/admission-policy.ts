import * as z from 'zod';
import { cel, headerName, oneSecretSource, reference, secretSourceFields, text } from './fields.js';
import { enforcementAction, limits } from './limit.js';
import { matchEntry } from './match.js';

export const HEADER_STYLES = ['XRateLimit', 'PerLimit', 'IETFDraft10'] as const;
export type HeaderStyle = (typeof HEADER_STYLES)[number];

const MULTIPLE_CREDENTIALS = ['Refuse', 'First'] as const;
export type MultipleCredentials = (typeof MULTIPLE_CREDENTIALS)[number];

export const denialFormat = z.enum(['Problem', 'OpenAI', 'Anthropic']);
export type DenialFormat = z.output<typeof denialFormat>;

const matchCondition = z.strictObject({
  name: text.describe('Names the condition in messages.'),
  expression: cel('Over request and source. The policy applies only if this is true.'),
});

/** These are the characters that RFC 6749 allows in a scope. All of them can stand in a challenge. */
const scope = z
  .string()
  .max(256)
  .regex(/^[!#-[\]-~]+$/, 'must be one scope: printable ASCII without spaces, double quotes or backslashes');

const variable = z.strictObject({
  name: z
    .string()
    .regex(/^[A-Za-z_][A-Za-z0-9_]*$/, 'must be letters, digits and "_", not starting with a digit')
    .describe('Read as variables.<name>.'),
  expression: cel('Evaluated at most once for each request. It may use the variables before it.'),
});

const validation = z.strictObject({
  expression: cel('False fails the request.'),
  message: text.optional().describe('What the client is told.'),
  messageExpression: cel('Gives the message. If it fails, message is used.').optional(),
  status: z.int().min(400).max(499).default(403).describe('The HTTP status of the denial.'),
});

const auditAnnotation = z.strictObject({
  key: text.max(63).describe('Logged as <policy>/<key>.'),
  valueExpression: cel('The value. Null or empty text leaves the annotation out.'),
});

const quota = z.strictObject({
  cost: cel("The request's cost: the highest that a matching policy states, else 1.").optional(),
  limits,
  headers: z.array(z.enum(HEADER_STYLES)).optional().describe('Styles of rate-limit headers. Default [XRateLimit].'),
});

const headerValues = z.record(headerName, cel("The header's value. A list is joined with commas; null leaves it out."));

const secretHeader = z
  .strictObject({
    ...secretSourceFields,
    prefix: z
      .string()
      .max(256)
      .regex(/^([!-~][ -~]*)?$/, 'must be printable ASCII that does not start with a space')
      .optional()
      .describe("Plain text to put before the secret, such as 'Bearer '."),
  })
  .check(oneSecretSource);
export type SecretHeaderSpec = z.output<typeof secretHeader>;

const upstreamHeaders = z.strictObject({
  set: headerValues.default({}).describe("Headers to set. A client's own copy never gets through."),
  setFromSecret: z
    .record(headerName, secretHeader)
    .default({})
    .describe('Headers to set to a secret, which is never shown.'),
  remove: z.array(headerName).default([]).describe('Headers to remove.'),
});

const respond = z
  .strictObject({
    status: z.int().min(200).max(599).default(200).describe('The HTTP status.'),
    json: cel('The body, sent as JSON.').optional(),
    text: cel('The body, sent as plain text.').optional(),
    headers: headerValues.default({}).describe('Response headers.'),
  })
  .refine((spec) => spec.json === undefined || spec.text === undefined, 'takes json or text, not both');

const denial = z
  .strictObject({
    format: denialFormat.optional().describe('Whose errors the body looks like. Default: Problem.'),
    json: cel('Over denial. The body, in place of a format.').optional(),
    headers: headerValues.default({}).describe('Response headers, over denial.'),
  })
  .refine((spec) => spec.format === undefined || spec.json === undefined, 'takes format or json, not both');

export const admissionPolicySpec = z
  .strictObject({
    match: z.array(matchEntry).min(1).optional().describe('The policy applies if any entry matches. Default: always.'),
    exclude: z.array(matchEntry).default([]).describe('The policy does not apply if any entry matches.'),
    matchConditions: z.array(matchCondition).default([]).describe('Further conditions, all of which must hold.'),
    authenticators: z
      .array(reference('Authenticator', 'An Authenticator, or anonymous.'))
      .min(1)
      .optional()
      .describe('Any one of these may vouch for the caller. A policy without them opens no route.'),
    multipleCredentials: z
      .enum(MULTIPLE_CREDENTIALS)
      .default('Refuse')
      .describe('Whether different credentials in one request are a 400, or the first by authenticators is checked.'),
    requiredScopes: z
      .array(scope)
      .max(64)
      .default([])
      .describe('Scopes that the caller must all have, besides those that other matching policies require.'),
    variables: z.array(variable).default([]).describe("Named values for this policy's expressions."),
    validations: z.array(validation).default([]).describe('Rules that a request must pass.'),
    validationActions: z.array(enforcementAction).min(1).default(['Deny']).describe('What a failed rule does.'),
    failurePolicy: z
      .enum(['Fail', 'Ignore'])
      .default('Fail')
      .describe('Whether a validation or annotation that cannot be evaluated fails or is skipped.'),
    auditAnnotations: z.array(auditAnnotation).default([]).describe('Values to add to the decision log.'),
    quota: quota.optional().describe('Cost, limits and rate-limit headers.'),
    upstreamHeaders: upstreamHeaders.optional().describe('Changes to the request that the upstream gets.'),
    respond: respond.optional().describe('Answer here, without calling the upstream.'),
    denial: denial.optional().describe('How every denial of a matching request is worded.'),
  })
  .describe('Says who may make which requests, and how many.');
export type AdmissionPolicySpec = z.output<typeof admissionPolicySpec>;
