import type * as z from 'zod';
import { didYouMean } from '../../common/suggest.js';
import type { FieldPath } from '../document.js';
import { fieldNamesAt, valueAt } from './walk.js';

export interface FieldMistake {
  readonly path: FieldPath;
  readonly message: string;
}

export type Checked<T> = { value: T; mistakes?: undefined } | { value?: undefined; mistakes: FieldMistake[] };

const TYPE_NAMES: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  bigint: 'a very large number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a mapping',
  record: 'a mapping',
};

const UNITS: Record<string, string> = { array: ' entries', string: ' characters' };

function describeType(value: unknown): string {
  if (value === null) return 'empty';
  if (typeof value === 'boolean') return String(value);
  return TYPE_NAMES[Array.isArray(value) ? 'array' : typeof value] ?? typeof value;
}

/** Gives the message for a Zod issue whose schema has no message of its own. */
function messageForIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'is required';
  switch (issue.code) {
    case 'invalid_type': {
      const isQuoted = issue.expected === 'number' && typeof issue.input === 'string' && /^\d+$/.test(issue.input);
      const hint = isQuoted ? '; take away the quotes' : '';
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}, but is ${describeType(issue.input)}${hint}`;
    }
    case 'invalid_value': {
      const choices = issue.values.map(String);
      const hint = typeof issue.input === 'string' ? didYouMean(issue.input, choices) : '';
      return `must be ${choices.length > 1 ? 'one of ' : ''}${choices.join(', ')}${hint}`;
    }
    case 'too_small':
      return ['array', 'string'].includes(issue.origin) ? 'must not be empty' : `must be at least ${issue.minimum}`;
    case 'too_big':
      return `must be at most ${issue.maximum}${UNITS[issue.origin] ?? ''}`;
    case 'invalid_key':
      return issue.issues[0]?.message;
    default:
      return undefined;
  }
}

function unknownField(name: string, known: readonly string[], value: unknown): string {
  if (/^[^:]+:\S/.test(name)) return 'unknown field: put a space after the colon';
  const hint = didYouMean(name, known);
  if (hint === '' && value === null)
    return 'unknown field: inside { } a comma ends a value, so quote text that holds one';
  return `unknown field${hint}`;
}

/** Whether a required field is missing only because it is misspelt, which is reported as an unknown field. */
function isMisspeltElsewhere({ path, message }: FieldMistake, all: readonly FieldMistake[]): boolean {
  if (message !== 'is required') return false;
  const [parent, suggestion] = [path.slice(0, -1).join(), `unknown field (did you mean "${path.at(-1)}"?)`];
  return all.some((other) => other.message === suggestion && other.path.slice(0, -1).join() === parent);
}

/** Validates a value, and words each mistake for the person who wrote it. No message repeats a value. */
export function check<T>(schema: z.ZodType<T>, input: unknown): Checked<T> {
  const result = schema.safeParse(input, { error: messageForIssue });
  if (result.success) return { value: result.data };
  const mistakes = result.error.issues.flatMap((issue): FieldMistake[] => {
    const path = issue.path as FieldPath;
    if (issue.code !== 'unrecognized_keys') return [{ path, message: issue.message }];
    return issue.keys.map((name) => ({
      path: [...path, name],
      message: unknownField(name, fieldNamesAt(schema, path), valueAt(input, [...path, name])),
    }));
  });
  return { mistakes: mistakes.filter((mistake) => !isMisspeltElsewhere(mistake, mistakes)) };
}
