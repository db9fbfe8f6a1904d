import type { FieldContext } from '../config/field-context.js';
import type { SecretHeaderSpec } from '../config/schema/admission-policy.js';

/** What people are shown in place of a secret. */
export const REDACTED = '[redacted]';

/** Many servers refuse a longer header. */
const MAX_SECRET_BYTES = 8 * 1024;

/** A header's value that only Envoy may get. The field is private, so that no log or serialiser can reach it. */
export class SecretValue {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  reveal(): string {
    return this.#text;
  }
}

/** A secret is sent as it stands, since escaping would make it another key. No message may quote any of it. */
function whyUnsendable(secret: string): string | undefined {
  if (secret === '') return 'the secret is empty';
  if (secret.length > MAX_SECRET_BYTES) return 'the secret is longer than 8 KB, which is too long for a header';
  if (/[\r\n]/.test(secret)) return 'the secret has several lines, and a header holds one';
  return /[^\x20-\x7e]/.test(secret) ? 'the secret must be printable ASCII to go into a header' : undefined;
}

/** Reads the secret. Commands that call no upstream may skip it, and the value is then a placeholder. */
export function compileSecretValue({ prefix = '', ...source }: SecretHeaderSpec, context: FieldContext): SecretValue {
  const secret = context.secret(source)?.toString().trim();
  const problem = secret === undefined ? undefined : whyUnsendable(secret);
  if (problem !== undefined) context.report(problem);
  return new SecretValue(secret === undefined || problem !== undefined ? REDACTED : prefix + secret);
}
