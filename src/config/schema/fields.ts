import * as z from 'zod';
import { MAX_QUANTITY } from '../../cel/expression.js';
import { DURATION_FORMS, DURATION_PATTERN, formatDuration, parseDurationMs } from '../../common/duration.js';

export const API_VERSION = 'tollgate.dev/v1';
/** The longest window is five years. Stored times have 40 bits, and must not wrap around within a window. */
export const MAX_WINDOW_MS = 1830 * 86_400_000;

/** Marks the fields that hold an expression or name a resource. They are checked even if the rest is malformed. */
export const fieldRoles = z.registry<{ role: 'expression' | 'Authenticator' | 'Plan' }>();

/** Gives Zod the message for a value that is present but wrong. An absent one is reported as required. */
export function expected(form: string): { error: (issue: { input?: unknown }) => string | undefined } {
  return { error: ({ input }) => (input === undefined ? undefined : `must be ${form}`) };
}

const NAME_FORM = 'lower-case letters, digits, "-" and ".", starting and ending with a letter or digit';

export const resourceName = z
  .string(expected(NAME_FORM))
  .max(253)
  .regex(/^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$/, `must be ${NAME_FORM}`);

export function reference(kind: 'Authenticator' | 'Plan', description: string): z.ZodString {
  const field = resourceName.describe(description);
  fieldRoles.add(field, { role: kind });
  return field;
}

/** A field that holds CEL. YAML reads `cost: 5` and `when: true` as a number and a boolean, so it takes those too. */
export function cel(description: string): z.ZodType<string, string | number | boolean> {
  const field = z
    .union(
      [z.string().min(1).max(16_384), z.number(), z.boolean()],
      expected('a CEL expression; quote one that starts with { or ['),
    )
    .transform(String)
    .describe(description);
  fieldRoles.add(field, { role: 'expression' });
  return field;
}

export function durationProblem(text: string, minMs: number, maxMs: number): string | undefined {
  const ms = parseDurationMs(text);
  if (ms === undefined) return `must be ${DURATION_FORMS}`;
  if (ms < minMs) return `must be at least ${formatDuration(minMs)}`;
  return ms > maxMs ? `must be at most ${formatDuration(maxMs)}` : undefined;
}

const MAX_DURATION_MS = 20 * MAX_WINDOW_MS;

/** A JSON Schema has no keyword for the bounds of a duration, so the description states them. */
function withBounds(description: string, minMs: number, maxMs: number): string {
  const [min, max] = [formatDuration(minMs), formatDuration(maxMs)];
  if (maxMs < MAX_DURATION_MS) return `${description} The range is \`${min}\` to \`${max}\`.`;
  return minMs > 0 ? `${description} The minimum is \`${min}\`.` : description;
}

/** A field that is written as a duration, such as `5m`, and parsed to milliseconds. */
export function duration(description: string, minMs = 0, maxMs = MAX_DURATION_MS): z.ZodType<number, string> {
  return z
    .string(expected(DURATION_FORMS))
    .transform((text, context) => {
      const message = durationProblem(text, minMs, maxMs);
      if (message !== undefined) context.addIssue({ code: 'custom', message });
      return parseDurationMs(text) ?? 0;
    })
    .meta({ description: withBounds(description, minMs, maxMs), pattern: DURATION_PATTERN.source });
}

export function quantity(description: string, min = 0): z.ZodNumber {
  const form = `a whole number from ${min} to ${MAX_QUANTITY}, without separators or quotes`;
  return z.int(expected(form)).min(min).max(MAX_QUANTITY).describe(description);
}

/**
 * Accepts two unambiguous variants of RFC 3339: a space for the T, as databases and YAML libraries write, and a zone
 * without a colon, as `date +%z` writes.
 */
function asRfc3339(time: string): string {
  return time.replace(/^([\d-]{10}) /, '$1T').replace(/(?<=:[\d.]{2,20}[+-]\d\d)(?=\d\d$)/, ':');
}

export function timestamp(description: string): z.ZodString {
  const form = 'a date and time with a zone, such as 2026-01-15T09:30:00Z';
  const check = z.iso.datetime({ offset: true, ...expected(form) });
  return z.string(expected(form)).overwrite(asRfc3339).check(check).describe(description);
}

export const headerName = z
  .string()
  .max(256)
  .regex(/^[-!#$%&'*+.^_`|~0-9A-Za-z]+$/, 'must be a header name');

export const text = z.string().min(1);

/** The field names of each `exactlyOne` check, from which the JSON Schema's `oneOf` is generated. */
export const alternativesOf = new WeakMap<object, readonly string[]>();

/** Builds a Zod check that an object sets exactly one of the fields. */
export function exactlyOne(...names: string[]): z.core.$ZodCheck<object> {
  const check = z.superRefine<object>((value, context) => {
    const given = names.filter((name) => (value as Record<string, unknown>)[name] !== undefined);
    if (given.length === 1) return;
    const found = given.length === 0 ? '' : `, not ${given.join(' and ')} together`;
    context.addIssue({ code: 'custom', message: `needs exactly one of ${names.join(', ')}${found}` });
  });
  alternativesOf.set(check, names);
  return check;
}

/** Tollgate reads only the Kubernetes Secrets that carry this label with the value "true". */
export const SECRET_LABEL = 'tollgate.dev/secret';

const secretKeyRef = z.strictObject({
  name: resourceName.describe(
    `The Secret has this name. It must be in the watched namespace, with the label \`${SECRET_LABEL}: "true"\`.`,
  ),
  key: text.describe('The value is under this key of the Secret.'),
});
export type SecretKeyRef = z.output<typeof secretKeyRef>;

/** The fields that say where a secret is kept. A resource never holds the secret itself. */
export const secretSourceFields = {
  env: text.optional().describe('The value is in the environment variable of this name.'),
  file: text
    .optional()
    .describe(
      "The value is in this file, of up to 1 MB. The path is relative to the resource's own file. " +
        'A change to the file reloads the configuration.',
    ),
  secretKeyRef: secretKeyRef
    .optional()
    .describe(
      'The value is in a Kubernetes Secret, which needs `serve --watch-namespace`. ' +
        'A custom resource can use only this source.',
    ),
};

export const oneSecretSource = exactlyOne(...Object.keys(secretSourceFields));

export const secretSource = z.strictObject(secretSourceFields).check(oneSecretSource);
export type SecretSource = z.output<typeof secretSource>;

export const secretFormatFields = {
  encoding: z
    .enum(['utf8', 'base64', 'base64url', 'hex'])
    .default('utf8')
    .describe(
      'The secret is written in this encoding. ' +
        'With `utf8` the text itself is the secret, even if it looks like hex.',
    ),
  allowShort: z
    .boolean()
    .default(false)
    .describe("If true, an HMAC secret may be shorter than its algorithm's hash, which has 32, 48 or 64 bytes."),
};
