import type * as z from 'zod';
import { UserError } from '../common/errors.js';
import { didYouMean } from '../common/suggest.js';
import type { FieldPath } from '../config/document.js';
import { formatPath } from '../config/problem.js';
import { check, type FieldMistake } from '../config/schema/check.js';

export type RefusalCode = 'invalid_request' | 'not_found' | 'conflict' | 'read_only' | 'too_large';

export interface Mistake {
  /** The line of the import file, if the mistake is in one. */
  readonly line?: number;
  readonly field?: string;
  readonly message: string;
}

/** Why a change to consumers or revocations was not made. */
export class Refusal extends UserError {
  constructor(
    readonly code: RefusalCode,
    message: string,
    readonly mistakes: readonly Mistake[] = [],
  ) {
    super(message);
  }
}

const MAX_MISTAKES = 20;

export function describeMistake({ line, field, message }: Mistake): string {
  return [line && `line ${line}`, field, message].filter(Boolean).join(': ');
}

export function invalidFields(found: readonly FieldMistake[], code: RefusalCode = 'invalid_request'): Refusal {
  const mistakes = found.slice(0, MAX_MISTAKES).map(({ path, message }) => ({
    field: formatPath(path) || undefined,
    // The hints about YAML's commas do not apply to JSON.
    message: message.replace(/^unknown field: .*/, 'unknown field'),
  }));
  return new Refusal(code, mistakes.map(describeMistake).join('; '), mistakes);
}

export function invalidField(path: FieldPath, message: string, code?: RefusalCode): Refusal {
  return invalidFields([{ path, message }], code);
}

export function parseOrRefuse<T>(schema: z.ZodType<T>, input: unknown): T {
  const { value, mistakes } = check(schema, input);
  if (mistakes) throw invalidFields(mistakes);
  return value;
}

/**
 * Returns the spec of the resource that a field names. Throws a `Refusal` if the resource is missing or has mistakes.
 */
export function namedSpec<T>(
  kind: string,
  known: ReadonlyMap<string, { readonly spec: T | undefined }>,
  name: string,
  path: FieldPath,
): T {
  const resource = known.get(name);
  if (resource === undefined)
    throw invalidField(path, `there is no ${kind} "${name}"${didYouMean(name, known.keys())}`);
  if (resource.spec === undefined) throw invalidField(path, `the ${kind} "${name}" has mistakes`);
  return resource.spec;
}
