import { identifierOf, literalText, selectionPath } from './analyse.js';
import { ACCUMULATOR, callOf, nodeOf, type Node } from './cel-internals.js';
import { INTERNAL } from './collections.js';
import { MATCHES_LITERAL } from './patterns.js';
import { HAS } from './presence.js';

/** The cost of evaluating one node. It is set for a node that fails, since an error is the slowest result. */
const NODE_COST = 0.5;

function textNode(text: string): Node {
  return nodeOf(JSON.stringify(text));
}

function childrenOf({ exprKind: kind }: Node): (Node | undefined)[] {
  switch (kind.case) {
    case 'selectExpr':
      return [kind.value.operand];
    case 'callExpr':
      return [kind.value.target, ...kind.value.args];
    case 'listExpr':
      return kind.value.elements;
    case 'structExpr':
      return kind.value.entries.flatMap(({ keyKind, value }) => [
        keyKind.case === 'mapKey' ? keyKind.value : undefined,
        value,
      ]);
    case 'comprehensionExpr':
      return [kind.value.iterRange, kind.value.loopCondition, kind.value.loopStep];
    default:
      return [];
  }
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
 * Rewrites a syntax tree in place, so that loops, indexing, `has()` and `matches` call our functions. The library's own
 * versions are unmetered or wrong. Gives the number of nodes.
 */
export function instrument(node: Node | undefined, locals: Locals = new Map()): number {
  if (node === undefined) return 0;
  const { exprKind: kind } = node;
  const loop = kind.case === 'comprehensionExpr' ? kind.value : undefined;
  const presenceTest = kind.case === 'selectExpr' && kind.value.testOnly ? kind.value : undefined;
  const origins = originsOf(loop?.iterRange ?? presenceTest?.operand, locals);
  const inner = loop ? new Map([...locals, [loop.iterVar, origins]]) : locals;
  const sizes = childrenOf(node).map((child) => instrument(child, child === loop?.iterRange ? locals : inner));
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
    if (call.function === 'matches' && literalText(call.args.at(-1)) !== undefined)
      node.exprKind = callOf(MATCHES_LITERAL, ...(call.target ? [call.target] : []), ...call.args).exprKind;
  }
  return sizes.reduce((sum, size) => sum + size, 1);
}
