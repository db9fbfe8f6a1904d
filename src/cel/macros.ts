import { identifierOf } from './analyse.js';
import { bindingOf, callOf, childrenOf, identifierNode, nodeOf, type Call, type Node } from './cel-internals.js';
import { INTERNAL } from './collections.js';
import { SORT_BY } from './lists.js';

// The library's parser reads these macros as plain calls. They are rewritten here into the loops that it does know, so
// that the same analysis and the same metering apply.

/** The variables of the rewritten loops. No source text can spell these names. */
const [ITEMS, VALUE] = ['@items', '@value'];

/** For each loop with two variables, the loop over its keys, without and with a filter. */
const TWO_VARIABLE_LOOPS = new Map<string, readonly string[]>([
  ['all', ['range.all(key, body)']],
  ['exists', ['range.exists(key, body)']],
  ['existsOne', ['range.exists_one(key, body)']],
  ['exists_one', ['range.exists_one(key, body)']],
  ['transformList', ['range.map(key, body)', 'range.map(key, filter, body)']],
  ['transformMap', ['range.map(key, {key: body})', 'range.map(key, filter, {key: body})']],
  ['transformMapEntry', ['range.map(key, body)', 'range.map(key, filter, body)']],
]);

/** Parses a loop, gives its variable the name `variable`, and puts `parts` in place of the other names. */
function loopFrom(template: string, variable: string, parts: Record<string, Node | undefined>): Node {
  const nodes: typeof parts = { ...parts, key: identifierNode(variable) };
  const fill = (node: Node | undefined): void => {
    if (node === undefined) return;
    const part = nodes[identifierOf(node) ?? ''];
    if (part) node.exprKind = part.exprKind;
    else childrenOf(node).forEach(fill);
  };
  const loop = nodeOf(template);
  fill(loop);
  Object.assign(loop.exprKind.value ?? {}, { iterVar: variable });
  return loop;
}

function expandTwoVariableLoop({ function: name, target, args }: Call): Node | undefined {
  const [key, value] = args.map(identifierOf);
  const template = TWO_VARIABLE_LOOPS.get(name)?.[args.length - 3];
  if (!template || !target || !key || !value || key === value) return undefined;
  const withValue = (node: Node): Node =>
    bindingOf(value, callOf('_[_]', identifierNode(ITEMS), identifierNode(key)), node);
  const [body, filter] = args.slice(2).reverse().map(withValue);
  const loop = loopFrom(template, key, { range: callOf(INTERNAL.keys, identifierNode(ITEMS)), filter, body });
  return bindingOf(ITEMS, target, name.startsWith('transformMap') ? callOf(INTERNAL.merge, loop) : loop);
}

function expandSortBy({ target, args: [first, body, ...extra] }: Call): Node | undefined {
  const variable = identifierOf(first);
  if (!target || !variable || !body || extra.length > 0) return undefined;
  const keys = loopFrom('range.map(key, body)', variable, { range: identifierNode(ITEMS), body });
  return bindingOf(ITEMS, target, callOf(SORT_BY, identifierNode(ITEMS), keys));
}

/** As in Kubernetes, a value that fails does no harm unless the body reads it. */
function expandBind({ args: [first, value, body, ...extra] }: Call): Node | undefined {
  const variable = identifierOf(first);
  if (!variable || !value || !body || extra.length > 0) return undefined;
  // The value gets a name of its own first, since it may read an outer variable that the new one hides.
  return bindingOf(VALUE, value, bindingOf(variable, identifierNode(VALUE), body, 'when read'), 'when read');
}

/** Rewrites a syntax tree in place. A macro with the wrong arguments stays a call, which the analysis then refuses. */
export function expandMacros(node: Node | undefined): void {
  if (node === undefined) return;
  childrenOf(node).forEach(expandMacros);
  if (node.exprKind.case !== 'callExpr') return;
  const call = node.exprKind.value;
  const qualifiedName = `${identifierOf(call.target)}.${call.function}`;
  if ((qualifiedName === 'math.greatest' || qualifiedName === 'math.least') && call.args.length > 1) {
    const list = nodeOf('[]');
    Object.assign(list.exprKind.value ?? {}, { elements: call.args });
    call.args = [list];
  }
  const expand =
    qualifiedName === 'cel.bind' ? expandBind : call.function === 'sortBy' ? expandSortBy : expandTwoVariableLoop;
  node.exprKind = (expand(call) ?? node).exprKind;
}
