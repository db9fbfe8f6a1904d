import type { Argument, Option } from 'commander';
import { code, listed } from '../generated.js';

/** A default that the parser does not apply is written at the end of the description, as commander writes its own. */
const DESCRIBED_DEFAULT = / \(default: (.+)\)$/;
/** What a help text quotes, and its flags, variables and paths. */
const LITERAL = /"([^"]+)"|(?<![\w/-])(--[a-z][a-z0-9-]*|TOLLGATE_[A-Z_]+|\/[a-z]+)/g;

const withCode = (text: string) => text.replace(LITERAL, (_, quoted, bare) => code(quoted ?? bare));

/** A description, which the help starts in lower case, as Markdown. */
export const prose = (text: string) => withCode(text.charAt(0).toUpperCase() + text.slice(1));

export const oneOf = (values: readonly string[]) => listed(values.map(code), 'or');

export const argumentName = (argument: Argument) => `${argument.name().toUpperCase()}${argument.variadic ? '…' : ''}`;

/** `-o, --output <file>` becomes `-o, --output FILE`. */
export const flagName = ({ flags }: Option) => flags.replace(/<(.+)>/, (_, value: string) => value.toUpperCase());

export function defaultOf({ defaultValue, defaultValueDescription, description }: Argument | Option): string {
  if (defaultValue !== undefined) return code(defaultValueDescription ?? String(defaultValue));
  const [, described = ''] = DESCRIBED_DEFAULT.exec(description) ?? [];
  return /^(off|.* .*|)$/.test(described) ? withCode(described) : code(described);
}

export function meaningOf({ description, argChoices }: Argument | Option): string {
  const meaning = prose(description.replace(DESCRIBED_DEFAULT, ''));
  return argChoices ? `${meaning}. One of ${oneOf(argChoices)}` : meaning;
}
