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
  name: text.describe('This name identifies the condition in `tollgate explain` and in the log.'),
  expression: cel('The policy applies only if this CEL expression is true. It sees only `request` and `source`.'),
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
    .describe(
      'Expressions read the value as `variables.<name>`. ' +
        'The name has letters, digits and `_`, and does not start with a digit.',
    ),
  expression: cel(
    'This CEL expression gives the value. ' +
      'It runs on first use, at most once for a request, and may read the variables before it.',
  ),
});

const validation = z.strictObject({
  expression: cel('The request fails the rule if this CEL expression is false.'),
  message: text.optional().describe('The client gets this message when the rule fails.'),
  messageExpression: cel(
    'This CEL expression gives the message. If it cannot be evaluated, the client gets `message`.',
  ).optional(),
  status: z.int().min(400).max(499).default(403).describe('A request that this rule denies gets this HTTP status.'),
});

const auditAnnotation = z.strictObject({
  key: text.max(63).describe('The decision log shows the value under `<policy>/<key>`.'),
  valueExpression: cel('This CEL expression gives the value. Null or empty text leaves the annotation out.'),
});

const quota = z.strictObject({
  cost: cel(
    "This CEL expression gives the request's cost. " +
      'If several matching policies state a cost, the highest counts. The default is `1`.',
  ).optional(),
  limits,
  headers: z
    .array(z.enum(HEADER_STYLES))
    .optional()
    .describe(
      'The client gets rate-limit headers in these styles, and in those of the other matching policies. ' +
        'The default is `[XRateLimit]`.',
    ),
});

const headerValues = z.record(
  headerName,
  cel("Each header's value is a CEL expression. A list is joined with commas, and null leaves the header out."),
);

const secretHeader = z
  .strictObject({
    ...secretSourceFields,
    prefix: z
      .string()
      .max(256)
      .regex(/^([!-~][ -~]*)?$/, 'must be printable ASCII that does not start with a space')
      .optional()
      .describe("Tollgate puts this plain text before the secret, as in `'Bearer '`."),
  })
  .check(oneSecretSource);
export type SecretHeaderSpec = z.output<typeof secretHeader>;

const upstreamHeaders = z.strictObject({
  set: headerValues
    .default({})
    .describe(
      "Tollgate sets these headers. It removes a client's own copy on every route, except for `authorization`.",
    ),
  setFromSecret: z
    .record(headerName, secretHeader)
    .default({})
    .describe('Tollgate sets each of these headers to a secret, which it never logs or shows.'),
  remove: z.array(headerName).default([]).describe('Tollgate removes these headers.'),
});

const respond = z
  .strictObject({
    status: z.int().min(200).max(599).default(200).describe('The response has this HTTP status.'),
    json: cel(
      'This CEL expression gives the body, which is sent as JSON. It cannot be combined with `text`.',
    ).optional(),
    text: cel('This CEL expression gives the body, which is sent as plain text.').optional(),
    headers: headerValues.default({}).describe('The response has these headers.'),
  })
  .refine((spec) => spec.json === undefined || spec.text === undefined, 'takes json or text, not both');

const denial = z
  .strictObject({
    format: denialFormat
      .optional()
      .describe(
        'The body is a problem document, or an error that the SDK of OpenAI or Anthropic can read. ' +
          'The default is `Problem`.',
      ),
    json: cel(
      'This CEL expression gives a JSON body of your own, in place of a `format`. It sees only `denial`.',
    ).optional(),
    headers: headerValues.default({}).describe('The denial has these headers. Their expressions see only `denial`.'),
  })
  .refine((spec) => spec.format === undefined || spec.json === undefined, 'takes format or json, not both');

export const admissionPolicySpec = z
  .strictObject({
    match: z
      .array(matchEntry)
      .min(1)
      .optional()
      .describe('The policy applies to a request that matches any of these entries. The default is every request.'),
    exclude: z
      .array(matchEntry)
      .default([])
      .describe('The policy does not apply to a request that matches any of these entries.'),
    matchConditions: z
      .array(matchCondition)
      .default([])
      .describe('The policy applies only if all of these conditions hold too.'),
    authenticators: z
      .array(reference('Authenticator', 'This is the name of an Authenticator, or `anonymous`.'))
      .min(1)
      .optional()
      .describe(
        'The caller must be accepted by one of these Authenticators. `anonymous` makes the route public. ' +
          'A policy without this field opens no route.',
      ),
    multipleCredentials: z
      .enum(MULTIPLE_CREDENTIALS)
      .default('Refuse')
      .describe(
        'With `Refuse`, a request that carries different credentials gets 400. ' +
          'With `First`, Tollgate checks only the first, in the order of `authenticators`.',
      ),
    requiredScopes: z
      .array(scope)
      .max(64)
      .default([])
      .describe('The caller must have all of these scopes, and those that other matching policies require.'),
    variables: z.array(variable).default([]).describe("This policy's expressions can read these named values."),
    validations: z.array(validation).default([]).describe('A request must pass all of these rules.'),
    validationActions: z
      .array(enforcementAction)
      .min(1)
      .default(['Deny'])
      .describe(
        'When a rule fails, `Deny` refuses the request, `Warn` allows it with a `Warning` header, and `Audit` ' +
          'allows it and logs it. `Deny` cannot be combined with `Warn`. The default is `[Deny]`.',
      ),
    failurePolicy: z
      .enum(['Fail', 'Ignore'])
      .default('Fail')
      .describe(
        'A rule or an annotation that cannot be evaluated counts as failed with `Fail`, and is skipped with ' +
          '`Ignore`.',
      ),
    auditAnnotations: z.array(auditAnnotation).default([]).describe('Tollgate adds these values to the decision log.'),
    quota: quota
      .optional()
      .describe(
        'This section sets the cost, the limits and the rate-limit headers of matching requests. ' +
          'The counters of these limits belong to this policy.',
      ),
    upstreamHeaders: upstreamHeaders
      .optional()
      .describe('Tollgate changes these headers of the request before the upstream gets it.'),
    respond: respond
      .optional()
      .describe('Tollgate answers an admitted request itself, and the upstream is not called.'),
    denial: denial
      .optional()
      .describe(
        'This section sets the body and headers of every denial of a matching request. ' +
          'If several matching policies set it, the first by name counts.',
      ),
  })
  .describe('An AdmissionPolicy says who may make which requests, and how many.');
export type AdmissionPolicySpec = z.output<typeof admissionPolicySpec>;
