import { identifierOf, literalText } from '../../cel/analyse.js';
import { childrenOf, type Node } from '../../cel/cel-internals.js';
import { MAX_DESCRIPTORS } from '../../config/schema/rate-limit-domain.js';
import type { Descriptors } from './evaluate.js';
import type { PeerLimit } from './limit.js';
import { nodesIn } from './syntax.js';

const MAX_SAMPLES = 1000;
export const ANY_VALUE = 'example';
const LOGIC = ['_&&_', '_||_', '!_', '_?_:_'];

/** An entry that a limit reads, with the values that its expressions compare it to. */
export interface Read {
  /** Undefined if the expression computes it. */
  readonly index: number | undefined;
  readonly key: string;
  readonly values: readonly string[];
}

function wholeNumberIn(node: Node | undefined): bigint | undefined {
  const value = node?.exprKind.case === 'constExpr' ? node.exprKind.value.constantKind.value : undefined;
  return typeof value === 'bigint' ? value : undefined;
}

/** Gives the node between the brackets of `descriptors[…]`. */
function indexIn(node: Node | undefined): Node | undefined {
  const call = node?.exprKind.case === 'callExpr' ? node.exprKind.value : undefined;
  return call?.function === '_[_]' && identifierOf(call.args[0]) === 'descriptors' ? call.args[1] : undefined;
}

function entryIn({ exprKind: kind }: Node): Omit<Read, 'values'> | undefined {
  let container: Node | undefined, key: string | undefined;
  if (kind.case === 'selectExpr') [container, key] = [kind.value.operand, kind.value.field];
  if (kind.case === 'callExpr') {
    const { function: name, target, args } = kind.value;
    if (name === '_[_]') [container, key] = [args[0], literalText(args[1])];
    if (name === '@in') [container, key] = [args[1], literalText(args[0])];
    if (name === 'contains') [container, key] = [target, literalText(args[0])];
  }
  const place = indexIn(container);
  const index = wholeNumberIn(place);
  return place && key ? { index: index === undefined ? undefined : Number(index), key } : undefined;
}

function valuesIn(node: Node): string[] {
  if (entryIn(node)) return [];
  const [text, number] = [literalText(node), wholeNumberIn(node)];
  // The second form is a text that a simple pattern matches.
  if (text !== undefined) return [text, text.replace(/\\d|\[0-9\]/g, '1').replace(/\|.*|\.[*+]|[\\^$()[\]*+?]/g, '')];
  if (number !== undefined) return [number, number + 1n, number - 1n].map(String);
  return childrenOf(node).flatMap((child) => (child ? valuesIn(child) : []));
}

function readsIn(node: Node): Read[] {
  const name = node.exprKind.case === 'callExpr' ? node.exprKind.value.function : '';
  if (LOGIC.includes(name)) return childrenOf(node).flatMap((child) => (child ? readsIn(child) : []));
  const values = name === '_!=_' ? [ANY_VALUE, ...valuesIn(node)] : valuesIn(node);
  return nodesIn(node)
    .flatMap((each) => entryIn(each) ?? [])
    .map((entry) => ({ ...entry, values }));
}

export function readsOf(expressions: PeerLimit['conditions']): Read[] {
  return expressions.flatMap(({ root }) => readsIn(root));
}

/** How many descriptors a call needs so that no limit reads past their end. */
export function descriptorsNeeded(limits: readonly PeerLimit[]): number {
  const nodes = limits
    .flatMap(({ conditions, variables }) => [...conditions, ...variables])
    .flatMap(({ root }) => nodesIn(root));
  const last = nodes.reduce((most, node) => Math.max(most, Number(wholeNumberIn(indexIn(node)) ?? 0)), 0);
  return Math.min(last + 1, MAX_DESCRIPTORS);
}

/** Proposes calls that a limit may apply to, the likeliest first. */
export function* samplesFor({ conditions, variables }: PeerLimit, count: number): Generator<Descriptors> {
  const slots = new Map<string, Read & { index: number }>();
  for (const { index = count - 1, key, values } of readsOf([...conditions, ...variables]))
    slots.set(`${index} ${key}`, { index, key, values: [...(slots.get(`${index} ${key}`)?.values ?? []), ...values] });
  const wheels = [...slots.values()].map((slot) => ({
    ...slot,
    values: [...new Set([...slot.values, ANY_VALUE, '1', undefined])],
  }));

  for (let turn = 0; turn < MAX_SAMPLES; turn++) {
    const descriptors = Array.from({ length: count }, () => new Map<string, string>());
    let rest = turn;
    for (const { index, key, values } of wheels.slice(0, MAX_DESCRIPTORS)) {
      const value = values[rest % values.length];
      rest = Math.floor(rest / values.length);
      if (value !== undefined) descriptors[index]?.set(key, value);
    }
    if (rest > 0) return;
    yield descriptors;
  }
}
