import { identifierOf, literalText, selectionPath } from './analyse.js';
import type { Node } from './cel-internals.js';
import { typeOf, typesInLoop, type Kind, type StaticType, type StaticTypes } from './static-type.js';

type Call = Extract<Node['exprKind'], { case: 'callExpr' }>['value'];
type Operand = Node | undefined;

const NOUNS: Record<Kind, string> = {
  bool: 'a boolean',
  string: 'text',
  number: 'a number',
  bytes: 'bytes',
  list: 'a list',
  map: 'a map',
  null: 'null',
  timestamp: 'a timestamp',
  duration: 'a duration',
};
const ORDERINGS = ['_<_', '_<=_', '_>_', '_>=_'];

function callIn(node: Operand): Call | undefined {
  return node?.exprKind.case === 'callExpr' ? node.exprKind.value : undefined;
}

/** Names an operand in a message, as nearly as it was written as a short name allows. */
function nameOf(node: Operand): string {
  const [text, call] = [literalText(node), callIn(node)];
  if (text !== undefined) return `'${text}'`;
  const path = selectionPath(node)?.map((step, i) =>
    i === 0 ? step : /^\w+$/.test(step) ? `.${step}` : `['${step}']`,
  );
  if (path) return path.join('');
  const constant = node?.exprKind.case === 'constExpr' ? node.exprKind.value.constantKind : undefined;
  if (constant?.case === 'nullValue') return 'null';
  const value = constant?.value;
  if (typeof value === 'bigint' || typeof value === 'number' || typeof value === 'boolean') return String(value);
  return call && /^[a-z]/.test(call.function) ? `the result of ${call.function}()` : 'a value';
}

function describe(node: Operand, { kind }: StaticType): string {
  return kind === 'null' ? 'null' : `${nameOf(node)} (${NOUNS[kind]})`;
}

function cureFor(left: StaticType, right: StaticType): string {
  const kinds = [left.kind, right.kind];
  if (kinds.includes('null')) return "; to test for a key, write 'key' in the map";
  if (!kinds.includes('string')) return '';
  if (kinds.includes('number')) return '; convert one of them with int() or string()';
  if (kinds.includes('timestamp')) return '; convert the text with timestamp()';
  if (kinds.includes('bool')) return "; true and 'true' are different values";
  return kinds.includes('list') ? '; to look for an item of a list, write in' : '';
}

function canBeEqual(a: StaticType, b: StaticType): boolean {
  const mayBeNull = ({ kind, isNullable = false }: StaticType): boolean => isNullable || kind === 'null';
  return a.kind === b.kind || (mayBeNull(a) && mayBeNull(b));
}

/** Gives the operands of a chain such as `a && b && c`. */
function operandsOf(node: Operand, operator: string): Operand[] {
  const call = callIn(node);
  return call?.function === operator ? call.args.flatMap((arg) => operandsOf(arg, operator)) : [node];
}

/** Finds the parts of an expression that compile, but cannot do what their author meant. */
class Lint {
  readonly warnings = new Set<string>();

  requireBoolean(node: Operand, types: StaticTypes, role: string): void {
    const call = callIn(node);
    if (call?.function === '_?_:_')
      return call.args.slice(1).forEach((branch) => this.requireBoolean(branch, types, `a branch of ${role}`));
    const type = typeOf(node, types);
    if (type && type.kind !== 'bool')
      this.warnings.add(`${role} can never be a boolean: it is ${describe(node, type)}`);
  }

  visit(node: Operand, types: StaticTypes): void {
    const kind = node?.exprKind;
    switch (kind?.case) {
      case 'selectExpr':
        return this.visit(kind.value.operand, types);
      case 'listExpr':
        return kind.value.elements.forEach((element) => this.visit(element, types));
      case 'structExpr':
        return kind.value.entries.forEach(({ value }) => this.visit(value, types));
      case 'comprehensionExpr': {
        const { iterRange, accuInit, loopStep, result } = kind.value;
        for (const part of [iterRange, accuInit]) this.visit(part, types);
        for (const part of [loopStep, result]) this.visit(part, typesInLoop(kind.value, types));
        return;
      }
      case 'callExpr': {
        const { target, args } = kind.value;
        this.checkCall(kind.value, types);
        // A macro that the parser leaves as a call, such as `cel.bind`, declares variables in its leading arguments.
        const declared = target && args.length > 1 ? args.slice(0, -1).flatMap((arg) => identifierOf(arg) ?? []) : [];
        const inner = new Map([...types].filter(([name]) => !declared.includes(name)));
        this.visit(target, types);
        for (const arg of args) this.visit(arg, inner);
      }
    }
  }

  private checkCall({ function: name, target, args }: Call, types: StaticTypes): void {
    const [left, right] = args;
    if (name === '_==_' || name === '_!=_') this.checkEquality(left, right, types);
    else if (name === '@in') this.checkMembership(left, right, types);
    else if (ORDERINGS.includes(name)) this.checkOrdering(left, right, types);
    else if (name === '!_') this.requireBoolean(left, types, 'the operand of !');
    else if (name === '_?_:_') this.requireBoolean(left, types, 'the condition before ?');
    else if (name === 'startsWith') this.checkText(target, left, types, 'start');
    else if (name === 'endsWith' || name === 'contains') this.checkText(target, left, types, 'any');
    else if (name === '_-_' && typeOf(left, types)?.kind === 'string')
      this.warnings.add(`${nameOf(left)} is text, so subtracting from it always fails; write a name with - as ['a-b']`);
    else if (name === '_&&_' || name === '_||_') {
      for (const arg of args) this.requireBoolean(arg, types, `an operand of ${name.slice(1, -1)}`);
      this.checkAlternatives(
        args.flatMap((arg) => operandsOf(arg, name)),
        name === '_&&_',
      );
    }
  }

  private checkEquality(left: Operand, right: Operand, types: StaticTypes): void {
    const [a, b] = [typeOf(left, types), typeOf(right, types)];
    if (a && b && !canBeEqual(a, b))
      this.warnings.add(`${describe(left, a)} and ${describe(right, b)} can never be equal${cureFor(a, b)}`);
    this.checkText(left, right, types, 'whole');
    this.checkText(right, left, types, 'whole');
  }

  private checkMembership(item: Operand, container: Operand, types: StaticTypes): void {
    if (container?.exprKind.case === 'listExpr') {
      const { elements } = container.exprKind.value;
      const type = typeOf(item, types);
      // A list may mix types on purpose, as in `x in [null, '']`, so one item that fits is enough.
      const fits = (element: Node): boolean => !type || canBeEqual(type, typeOf(element, types) ?? type);
      if (!elements.some(fits) && elements.length > 0) this.checkEquality(item, elements[0], types);
      for (const element of elements) this.checkText(item, element, types, 'whole');
      return;
    }
    const [a, b] = [typeOf(item, types), typeOf(container, types)];
    if (b?.kind === 'string')
      this.warnings.add(`in always fails on ${describe(container, b)}; to search text, write contains()`);
    else if (a && b?.kind === 'list' && b.item && !canBeEqual(a, b.item))
      this.warnings.add(`${describe(item, a)} can never be in ${nameOf(container)}, which holds ${NOUNS[b.item.kind]}`);
  }

  private checkOrdering(left: Operand, right: Operand, types: StaticTypes): void {
    const [a, b] = [typeOf(left, types), typeOf(right, types)];
    if (a && b && a.kind !== b.kind)
      this.warnings.add(`comparing ${describe(left, a)} with ${describe(right, b)} always fails${cureFor(a, b)}`);
  }

  private checkText(subject: Operand, literal: Operand, types: StaticTypes, part: 'whole' | 'start' | 'any'): void {
    const text = literalText(literal);
    const why = text === undefined ? undefined : typeOf(subject, types)?.whyNever?.(text, part);
    const verb = { whole: 'be', start: 'start with', any: 'hold' }[part];
    if (why !== undefined) this.warnings.add(`${nameOf(subject)} can never ${verb} '${text}': it ${why}`);
  }

  /** Finds `x == 'a' && x == 'b'`, which never holds, and `x != 'a' || x != 'b'`, which always does. */
  private checkAlternatives(operands: readonly Operand[], isConjunction: boolean): void {
    const compared = new Map<string, string>();
    for (const call of operands.map(callIn)) {
      if (call?.function !== (isConjunction ? '_==_' : '_!=_')) continue;
      const [subject, text] = [call.args[0], literalText(call.args[1])];
      if (text === undefined || selectionPath(subject) === undefined) continue;
      const name = nameOf(subject);
      const earlier = compared.get(name) ?? text;
      compared.set(name, earlier);
      if (earlier === text) continue;
      const effect = isConjunction ? '&& is never true; write ||' : '|| is always true; write &&';
      this.warnings.add(`${name} can never be both '${earlier}' and '${text}', so this ${effect}`);
    }
  }
}

/** Gives the warnings of an expression. A rule is one whose result must be a boolean. */
export function lint(root: Node, types: StaticTypes, isRule: boolean): string[] {
  const found = new Lint();
  if (isRule) found.requireBoolean(root, types, 'the rule');
  found.visit(root, types);
  return [...found.warnings];
}
