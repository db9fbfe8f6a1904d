import { allOf, code, either, FALSE, MISSING, not, operand, RANK, termOf, truthOf } from './term.js';
import { Untranslatable, without, type Code, type Term } from './term.js';

// Limitador evaluates from left to right and gives up at the first missing key, whereas CEL lets the right side of
// `||` make up for an error on its left. So the guards of a right side count only where Limitador gets that far.

function requireBooleans(...terms: Term[]): void {
  if (terms.some(({ type }) => type !== 'bool' && type !== 'missing'))
    throw new Untranslatable('it has a value where true or false must stand, so Limitador fails the call');
}

function unless(isSkipped: Code, guards: readonly Code[]): Code[] {
  return guards.length === 0 ? [] : [either(isSkipped, allOf(guards))];
}

export function negation(term: Term): Term {
  requireBooleans(term);
  return { ...termOf(not(term), 'bool', [term]), ifFalse: truthOf(term) };
}

export function conjunction(left: Term, right: Term): Term {
  requireBooleans(left, right);
  const guards = unless(not(left), without(right.guards, [...left.guards, ...truthOf(left)]));
  return { ...termOf(allOf([left, right]), 'bool', [left], guards), truth: [...truthOf(left), ...truthOf(right)] };
}

export function disjunction(left: Term, right: Term): Term {
  requireBooleans(left, right);
  const known = [...left.guards, ...(left.ifFalse ?? [])];
  const rest = allOf(without(truthOf(right), known));
  return {
    ...termOf(either(left, right), 'bool', [left], unless(left, without(right.guards, known))),
    truth: [...left.guards, rest === FALSE ? left : either(left, rest)],
  };
}

export function choice(condition: Term, ifTrue: Term, ifFalse: Term): Term {
  requireBooleans(condition);
  const [first, second] = [ifTrue, ifFalse].filter(({ type }) => type !== 'missing');
  if (first === undefined) return MISSING;
  if (second !== undefined && (first.type !== second.type || first.itemType !== second.itemType))
    throw new Untranslatable('the two results of ?: have different types');
  const guards = [
    ...unless(not(condition), without(ifTrue.guards, [...condition.guards, ...truthOf(condition)])),
    ...unless(condition, without(ifFalse.guards, [...condition.guards, ...(condition.ifFalse ?? [])])),
  ];
  const value =
    second === undefined
      ? first
      : code(`${operand(condition, RANK.or)} ? ${operand(first, RANK.or)} : ${second.text}`, RANK.choice);
  return { ...termOf(value, first.type, [condition], guards), itemType: first.itemType };
}
