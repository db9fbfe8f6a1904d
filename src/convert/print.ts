import { printable } from './printable.js';

const LINE_WIDTH = 120;
/** Text that every version of YAML reads as text without quotes, also between braces. */
const PLAIN = /^(?!(?:y|n|yes|no|on|off|true|false|null)$)(?:[a-z_/][\w./-]*|\d+(?:ms|[smhd]))$/i;

const comments = new WeakMap<object, readonly string[]>();

/** Has the lines printed above an object, wherever it stands in a resource. */
export function commented<T extends object>(value: T, ...lines: string[]): T {
  comments.set(value, lines);
  return value;
}

function isCollection(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

function fieldsOf(value: object): [string, unknown][] {
  return Object.entries(value).filter(([, field]) => field !== undefined);
}

function scalar(value: unknown): string {
  if (typeof value !== 'string') return JSON.stringify(value);
  if (PLAIN.test(value)) return value;
  const needsEscapes = printable(value) !== value || (value.includes("'") && !/["\\]/.test(value));
  return needsEscapes ? printable(JSON.stringify(value)) : `'${value.replaceAll("'", "''")}'`;
}

function inline(value: unknown): string {
  if (!isCollection(value)) return scalar(value);
  if (Array.isArray(value)) return `[${value.map(inline).join(', ')}]`;
  const fields = fieldsOf(value).map(([name, field]) => `${scalar(name)}: ${inline(field)}`);
  return fields.length === 0 ? '{}' : `{ ${fields.join(', ')} }`;
}

function holdsComments(value: object): boolean {
  return Object.values(value).some((part) => isCollection(part) && (comments.has(part) || holdsComments(part)));
}

function commentLines(value: unknown): string[] {
  const lines = isCollection(value) ? comments.get(value) : undefined;
  return (lines ?? []).map((line) => `# ${printable(line)}`.trimEnd());
}

function fitsInline(value: unknown, column: number): boolean {
  if (!isCollection(value) || fieldsOf(value).length === 0) return true;
  return !holdsComments(value) && column + inline(value).length <= LINE_WIDTH;
}

function itemLines(item: unknown, depth: number): string[] {
  const isFlat = !isCollection(item) || !Object.values(item).some(isCollection);
  if (isFlat && fitsInline(item, depth + 2)) return [`- ${inline(item)}`];
  return block(item as object, depth + 2).map((line, i) => `${i === 0 ? '-' : ' '} ${line}`);
}

function fieldLines(name: string, field: unknown, depth: number): string[] {
  const label = `${scalar(name)}:`;
  const isOpen = depth === 0 && isCollection(field) && fieldsOf(field).length > 0;
  if (!isOpen && fitsInline(field, depth + label.length + 1)) return [`${label} ${inline(field)}`];
  return [label, ...block(field as object, depth + 2).map((line) => `  ${line}`)];
}

/** `depth` is the indentation that the caller will add. */
function block(value: object, depth: number): string[] {
  return Array.isArray(value)
    ? value.flatMap((item) => [...commentLines(item), ...itemLines(item, depth)])
    : fieldsOf(value).flatMap(([name, field]) => [...commentLines(field), ...fieldLines(name, field, depth)]);
}

/** Prints YAML that Tollgate, kubectl and Helm all read alike, whatever text the resources and comments hold. */
export function printResources(resources: readonly object[]): string {
  return resources.map((resource) => [...commentLines(resource), ...block(resource, 0), ''].join('\n')).join('---\n');
}
