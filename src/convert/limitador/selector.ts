import { compileExpression } from '../../cel/compile.js';
import { DESCRIPTORS_VOCABULARY } from '../../config/vocabulary.js';
import type { Findings } from '../findings.js';
import type { PeerExpression, PeerLimit } from './limit.js';
import { nodesIn } from './syntax.js';
import { allOf, code, FALSE, truthOf, Untranslatable, type Code, type Term, type Type } from './term.js';
import { translate } from './translate.js';

/** Which calls a limit applies to, and whose counter they are charged to. */
export interface Selector {
  readonly when: string | undefined;
  readonly key: string | undefined;
}

type Role = 'condition' | 'variable';

const BOUND: Record<Role, readonly string[]> = { condition: ['descriptors', 'limit'], variable: ['descriptors'] };
const RESULTS: Record<Role, readonly Type[]> = {
  condition: ['bool', 'missing'],
  variable: ['string', 'int', 'uint', 'double', 'bool', 'null', 'missing'],
};

function requireCompiles({ text }: Code, result: 'boolean' | 'json'): string {
  const compiled = compileExpression(text, DESCRIPTORS_VOCABULARY, result);
  if (Array.isArray(compiled)) throw new Untranslatable(compiled.join('; '));
  return text;
}

function whyUnbound({ root, names }: PeerExpression, role: Role): string | undefined {
  const name = [...names].find((each) => !BOUND[role].includes(each));
  if (name === undefined) return undefined;
  const isOfLoop = nodesIn(root).some(
    ({ exprKind: kind }) => kind.case === 'comprehensionExpr' && kind.value.iterVar === name,
  );
  if (isOfLoop) return `Limitador takes the loop's variable ${name} for one that is not bound`;
  return `${name} is not bound in Limitador 2. If the file is for Limitador 1, write each key as descriptors[0]['key'] and convert again`;
}

function convertsText({ root }: PeerExpression): boolean {
  return nodesIn(root).some(
    ({ exprKind: kind }) => kind.case === 'callExpr' && /^(u?int|double)$/.test(kind.value.function),
  );
}

/** Gives the term, or why there is none. */
function termFor(expression: PeerExpression, role: Role, limit: PeerLimit): Term | string {
  if (expression.misreading !== undefined) return expression.misreading;
  try {
    const term = translate(expression.root, limit);
    if (!RESULTS[role].includes(term.type)) return `its result is of type ${term.type}, so Limitador fails the call`;
    requireCompiles(term, 'json');
    return term;
  } catch (error) {
    if (error instanceof Untranslatable) return error.message;
    throw error;
  }
}

function combine(conditions: readonly Term[], variables: readonly Term[]): Selector {
  const when = allOf([...conditions.flatMap(truthOf), ...variables.flatMap(({ guards }) => guards)]);
  // A null is the same in every call, so it tells no counters apart.
  const parts = variables.filter(({ type }) => type !== 'null');
  const key = parts.length > 1 ? code(`[${parts.map(({ text }) => text).join(', ')}]`) : parts[0];
  return {
    when: when.text === 'true' ? undefined : requireCompiles(when, 'boolean'),
    key: key && requireCompiles(key, 'json'),
  };
}

/** Gives undefined, with a finding, for a limit that never applies or cannot be kept. */
export function selectorOf(limit: PeerLimit, findings: Findings): Selector | undefined {
  const expressions = [
    ...limit.conditions.map((expression) => ({ expression, role: 'condition' as const })),
    ...limit.variables.map((expression) => ({ expression, role: 'variable' as const })),
  ].map((each) => ({ ...each, term: termFor(each.expression, each.role, limit) }));

  const terms: Record<Role, Term[]> = { condition: [], variable: [] };
  for (const { expression, role, term } of expressions) {
    const isNever = typeof term !== 'string' && allOf(role === 'condition' ? truthOf(term) : term.guards) === FALSE;
    const why =
      whyUnbound(expression, role) ?? (isNever ? `no call can satisfy the ${role} "${expression.source}"` : undefined);
    if (why === undefined) continue;
    findings.note(expression.place, `the limit never applies, and is left out: ${why}`);
    return undefined;
  }
  for (const { expression, role, term } of expressions) {
    if (typeof term === 'string') {
      findings.loosens(
        expression.place,
        `the limit is left out, because of the ${role} "${expression.source}": ${term}`,
      );
      continue;
    }
    terms[role].push(term);
    if (convertsText(expression))
      findings.note(expression.place, 'if the value is no number, Limitador fails the call and Tollgate refuses it');
  }
  if (expressions.some(({ term }) => typeof term === 'string')) return undefined;
  try {
    return combine(terms.condition, terms.variable);
  } catch (error) {
    if (!(error instanceof Untranslatable)) throw error;
    findings.loosens(limit.place, `the limit is left out: ${error.message}`);
    return undefined;
  }
}
