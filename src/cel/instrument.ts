import { identifierOf, literalPatternOf, literalText, selectionPath } from './analyse.js';
import { ACCUMULATOR, callOf, childrenOf, nodeOf, type Node } from './cel-internals.js';
import { INTERNAL } from './collections.js';
import { withLiteralPattern } from './patterns.js';
import { HAS } from './presence.js';

/** The cost of evaluating one node. It is set for a node that fails, since an error is the slowest result. */
const NODE_COST = 0.5;

function textNode(text: string): Node {
  return nodeOf(JSON.stringify(text));
}

/** For each loop variable, the `variable.field` names from which the items of its loop may come. */
type Locals = ReadonlyMap<string, readonly string[]>;

/** Gives each `variable.field` from which a node's value may come. */
function originsOf(node: Node | undefined, locals: Locals): readonly string[] {
  if (node === undefined) return [];
  const [variable, field] = selectionPath(node) ?? [];
  if (variable !== undefined) return locals.get(variable) ?? [field === undefined ? variable : `${variable}.${field}`];
  const call = node.exprKind.case === 'callExpr' ? node.exprKind.value : undefined;
  // An index or a condition chooses a value, and is not where that value comes from.
  if (call?.function === '_[_]') return originsOf(call.args[0], locals);
  const parts = call?.function === '_?_:_' ? call.args.slice(1) : childrenOf(node);
  return [...new Set(parts.flatMap((part) => originsOf(part, locals)))];
}

/**
 * Rewrites a syntax tree in place, so that loops, indexing, `has()` and patterns call our functions. The library's own
 * versions are unmetered or wrong. Gives the number of nodes.
 */
export function instrument(node: Node | undefined, locals: Locals = new Map()): number {
  if (node === undefined) return 0;
  const { exprKind: kind } = node;
  const loop = kind.case === 'comprehensionExpr' ? kind.value : undefined;
  const presenceTest = kind.case === 'selectExpr' && kind.value.testOnly ? kind.value : undefined;
  const origins = originsOf(loop?.iterRange ?? presenceTest?.operand, locals);
  const inner = loop ? new Map([...locals, [loop.iterVar, origins]]) : undefined;
  if (loop && loop.accuVar !== ACCUMULATOR)
    inner?.set(loop.accuVar, [...originsOf(loop.accuInit, locals), ...originsOf(loop.loopStep, locals)]);
  const sizes = childrenOf(node).map((child) =>
    instrument(child, !inner || child === loop?.iterRange || child === loop?.accuInit ? locals : inner),
  );
  if (loop) {
    const [, conditionSize = 0, stepSize = 0] = sizes;
    const cost = nodeOf(((conditionSize + stepSize) * NODE_COST).toFixed(2));
    loop.iterRange = callOf(INTERNAL.range, loop.iterRange);
    loop.loopCondition = callOf(INTERNAL.iteration, loop.loopCondition, cost);
  } else if (presenceTest) {
    node.exprKind = callOf(
      HAS,
      presenceTest.operand,
      textNode(presenceTest.field),
      textNode(origins.join(' ')),
    ).exprKind;
  } else if (kind.case === 'callExpr') {
    const call = kind.value;
    const [first, second] = call.args;
    if (call.function === '_[_]' && literalText(second) === undefined) call.function = INTERNAL.index;
    if (call.function === '_+_' && identifierOf(first) === ACCUMULATOR && second?.exprKind.case === 'listExpr')
      call.function = INTERNAL.append;
    if (literalPatternOf(call) !== undefined)
      node.exprKind = callOf(
        withLiteralPattern(call.function),
        ...(call.target ? [call.target] : []),
        ...call.args,
      ).exprKind;
  }
  return sizes.reduce((sum, size) => sum + size, 1);
}
