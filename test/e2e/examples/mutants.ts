import { formatDuration, parseDurationMs } from '../../../src/common/duration.js';
import type { FieldPath, ResourceDocument } from '../../../src/config/document.js';
import { formatPath } from '../../../src/config/problem.js';
import { fieldRoles } from '../../../src/config/schema/fields.js';
import { SPECS, type ResourceKind } from '../../../src/config/schema/resource.js';
import { valueAt, walk } from '../../../src/config/schema/walk.js';

/** A configuration with one thing broken. */
export interface Mutant {
  name: string;
  documents: ResourceDocument[];
}

const REMOVED = Symbol('removed');
const CEL_TOKEN = /r?'[^']*'|[A-Za-z_]\w*|\d+|&&|\|\||[<>=!]=|[<>/]/g;
const OPERATORS: Record<string, string[]> = {
  '&&': ['||'],
  '||': ['&&'],
  '==': ['!='],
  '!=': ['=='],
  '>=': ['>', '<'],
  '<=': ['<', '>'],
  '>': ['>=', '<='],
  '<': ['<=', '>='],
  '/': ['*'],
};
const SWAPS: Record<string, string[]> = {
  TokenBucket: ['FixedWindow'],
  FixedWindow: ['TokenBucket'],
  day: ['week'],
};

function otherTokens(token: string): string[] {
  if (/^\d+$/.test(token)) return [`${Number(token) - 1}`, `${Number(token) + 1}`];
  return token.endsWith("'") ? [`${token.slice(0, -1)}x'`] : (OPERATORS[token] ?? []);
}

/** The expression as a constant, and with each of its literals and operators changed in turn. */
function otherExpressions(source: string): string[] {
  const edits = [...source.matchAll(CEL_TOKEN)].flatMap(({ 0: token, index }) =>
    otherTokens(token).map((other) => source.slice(0, index) + other + source.slice(index + token.length)),
  );
  return ['true', 'false', ...edits];
}

function otherValues(value: unknown): unknown[] {
  if (typeof value === 'number') return [value - 1, value + 1];
  if (typeof value === 'boolean') return [!value];
  if (typeof value !== 'string') return [];
  const ms = parseDurationMs(value);
  if (ms !== undefined) return [ms - 1000, ms + 1000].filter((other) => other >= 0).map(formatDuration);
  return [value.includes('*') ? '/elsewhere/**' : `${value}x`, ...(Object.hasOwn(SWAPS, value) ? SWAPS[value]! : [])];
}

function edited(document: ResourceDocument, path: FieldPath, replacement: unknown): ResourceDocument {
  const value = structuredClone(document.value);
  const [parent, last] = [valueAt(value, path.slice(0, -1)) as any, path.at(-1)!];
  if (replacement !== REMOVED) parent[last] = replacement;
  else if (Array.isArray(parent)) parent.splice(last as number, 1);
  else delete parent[last];
  return { ...document, value };
}

/** Every resource, field and list item left out, and every value changed by as little as it can be. Wording is not. */
export function mutantsOf(documents: ResourceDocument[]): Mutant[] {
  return documents.flatMap((document, index) => {
    const { kind, metadata, spec } = document.value as { kind: ResourceKind | 'Test'; metadata: any; spec: unknown };
    if (kind === 'Test') return [];
    const resource = `${kind}/${metadata.name}`;
    const mutants = [{ name: `${resource}: removed`, documents: documents.toSpliced(index, 1) }];
    walk(SPECS[kind], spec, (schema, value, path) => {
      if (path.length === 0 || path.at(-1) === 'message') return;
      const isExpression = fieldRoles.get(schema)?.role === 'expression';
      for (const other of [REMOVED, ...(isExpression ? otherExpressions(`${value}`) : otherValues(value))]) {
        const change = other === REMOVED ? 'removed' : `${other}`.trim().replace(/\s+/g, ' ');
        mutants.push({
          name: `${resource} ${formatPath(path)}: ${change}`,
          documents: documents.with(index, edited(document, ['spec', ...path], other)),
        });
      }
    });
    return mutants;
  });
}
