import { identifierOf, literalText } from '../../cel/analyse.js';
import { childrenOf, type Node } from '../../cel/cel-internals.js';

const LIST = 'descriptors';

/** Something that an expression reads although a call may lack it, and the test that would make the read safe. */
export interface UntestedRead {
  readonly what: string;
  readonly test: string;
}

/** Gives 1 for `descriptors[1]`. */
function positionOf(node: Node | undefined): number | undefined {
  const call = node?.exprKind.case === 'callExpr' ? node.exprKind.value : undefined;
  if (call?.function !== '_[_]' || identifierOf(call.args[0]) !== LIST) return undefined;
  const index = call.args[1]?.exprKind;
  const constant = index?.case === 'constExpr' ? index.value.constantKind : undefined;
  return constant?.case === 'int64Value' ? Number(constant.value) : undefined;
}

/**
 * Finds the descriptors and keys that expressions read without a test. Any test for a key counts, wherever it stands,
 * so some unsafe reads are missed, but a tested one is never reported.
 */
export class DescriptorReads {
  private readonly tested = new Set<string>();
  private readonly reads = new Map<string, UntestedRead>();

  /** The tests of earlier expressions count too, and each read is reported once. */
  untestedIn(root: Node): UntestedRead[] {
    this.reads.clear();
    this.visit(root, []);
    const untested = [...this.reads].filter(([subject]) => !this.tested.has(subject));
    for (const [subject] of untested) this.tested.add(subject);
    return untested.map(([, read]) => read);
  }

  /** `items` names the loop variables that stand for a descriptor. */
  private visit(node: Node | undefined, items: readonly string[]): void {
    if (node === undefined) return;
    const kind = node.exprKind;
    let inner = items;
    if (kind.case === 'comprehensionExpr' && identifierOf(kind.value.iterRange) === LIST)
      inner = [...items, kind.value.iterVar];
    else if (kind.case === 'selectExpr' && kind.value.testOnly) this.tested.add(`key ${kind.value.field}`);
    else if (kind.case === 'selectExpr') this.noteKey(kind.value.operand, kind.value.field, items);
    else if (kind.case === 'callExpr') {
      const { function: name, target, args } = kind.value;
      const [first, second] = args;
      if (name === 'size' && identifierOf(target ?? first) === LIST) this.tested.add('size');
      if (name === '@in' && literalText(first) !== undefined) this.tested.add(`key ${literalText(first)}`);
      if (name === '_[_]') this.noteKey(first, literalText(second), items);
      // Every call has a first descriptor.
      const position = positionOf(node);
      if (position) this.reads.set('size', { what: `${LIST}[${position}]`, test: `size(${LIST}) > ${position}` });
    }
    for (const child of childrenOf(node)) this.visit(child, inner);
  }

  private noteKey(container: Node | undefined, key: string | undefined, items: readonly string[]): void {
    const position = positionOf(container);
    const name =
      position === undefined ? items.find((item) => item === identifierOf(container)) : `${LIST}[${position}]`;
    if (key !== undefined && name !== undefined)
      this.reads.set(`key ${key}`, { what: `the key "${key}"`, test: `'${key}' in ${name}` });
  }
}
