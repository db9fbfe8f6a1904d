import { messageOf } from '../common/errors.js';
import { didYouMean } from '../common/suggest.js';
import { OPERATOR, type Node } from './cel-internals.js';
import type { KeyCheck, Vocabulary } from './expression.js';
import { environment } from './environment.js';
import { parseRange } from './networks.js';
import { compilePattern } from './patterns.js';

type Call = Extract<Node['exprKind'], { case: 'callExpr' }>['value'];

/** A variable that an expression reads, or one of its fields if the vocabulary lists them. */
export interface Reference {
  readonly name: string;
  readonly variable: string;
  readonly field: string | undefined;
}

const TYPE_NAMES = ['int', 'uint', 'double', 'bool', 'string', 'bytes', 'list', 'map', 'null_type', 'type', 'google'];
const MACROS = ['has', 'all', 'exists', 'exists_one', 'map', 'filter'];
const FUNCTION_NAMES = [...new Set(Array.from(environment.funcs, ({ name }) => name))];

export function identifierOf(node: Node | undefined): string | undefined {
  return node?.exprKind.case === 'identExpr' ? node.exprKind.value.name : undefined;
}

export function literalText(node: Node | undefined): string | undefined {
  const constant = node?.exprKind.case === 'constExpr' ? node.exprKind.value.constantKind : undefined;
  return constant?.case === 'stringValue' ? constant.value : undefined;
}

/** Gives `['a', 'b', 'c']` for `a.b['c']`, and `undefined` for a node that does more than select fields. */
export function selectionPath(node: Node | undefined): string[] | undefined {
  const kind = node?.exprKind;
  if (kind?.case === 'identExpr') return [kind.value.name];
  let operand: Node | undefined, step: string | undefined;
  if (kind?.case === 'selectExpr' && !kind.value.testOnly) [operand, step] = [kind.value.operand, kind.value.field];
  if (kind?.case === 'callExpr' && kind.value.function === '_[_]')
    [operand, step] = [kind.value.args[0], literalText(kind.value.args[1])];
  const path = step === undefined ? undefined : selectionPath(operand);
  return path && step !== undefined ? [...path, step] : undefined;
}

/** Collects the variables and fields that an expression reads, and the mistakes that show without running it. */
export class Analysis {
  readonly references = new Map<string, Reference>();
  /** Each `variable.field` that the expression reads, whether or not the vocabulary lists the variable's fields. */
  readonly fields = new Set<string>();
  readonly mistakes = new Set<string>();

  constructor(
    root: Node,
    private readonly vocabulary: Vocabulary,
    private readonly keyCheck: KeyCheck | undefined,
  ) {
    this.visit(root, []);
  }

  private visit(node: Node | undefined, locals: readonly string[]): void {
    const kind = node?.exprKind;
    switch (kind?.case) {
      case 'identExpr':
        return this.visitVariable(kind.value.name, undefined, false, locals);
      case 'selectExpr': {
        const { operand, field, testOnly } = kind.value;
        const variable = identifierOf(operand);
        this.checkKey(operand, field, locals);
        return variable === undefined
          ? this.visit(operand, locals)
          : this.visitVariable(variable, field, testOnly, locals);
      }
      case 'callExpr':
        return this.visitCall(kind.value, locals);
      case 'listExpr':
        return kind.value.elements.forEach((element) => this.visit(element, locals));
      case 'structExpr':
        for (const { keyKind, value } of kind.value.entries) {
          if (keyKind.case === 'mapKey') this.visit(keyKind.value, locals);
          this.visit(value, locals);
        }
        return;
      case 'comprehensionExpr': {
        const loop = kind.value;
        if (Object.hasOwn(this.vocabulary, loop.iterVar))
          this.mistakes.add(`a loop variable cannot be named "${loop.iterVar}"`);
        for (const part of [loop.iterRange, loop.accuInit]) this.visit(part, locals);
        const inner = [...locals, loop.iterVar, loop.accuVar];
        for (const part of [loop.loopCondition, loop.loopStep, loop.result]) this.visit(part, inner);
      }
    }
  }

  private checkKey(container: Node | undefined, key: string | undefined, locals: readonly string[]): void {
    const [variable, field, ...deeper] = selectionPath(container) ?? [];
    if (key === undefined || variable === undefined || field === undefined) return;
    if (deeper.length > 0 || locals.includes(variable)) return;
    const mistake = this.keyCheck?.(variable, field, key);
    if (mistake !== undefined) this.mistakes.add(mistake);
  }

  private visitVariable(
    variable: string,
    field: string | undefined,
    testOnly: boolean,
    locals: readonly string[],
  ): void {
    if (locals.includes(variable) || TYPE_NAMES.includes(variable)) return;
    const known = Object.hasOwn(this.vocabulary, variable) ? this.vocabulary[variable] : undefined;
    if (known === undefined) {
      const names = Object.keys(this.vocabulary);
      this.mistakes.add(
        `unknown variable "${variable}"${didYouMean(variable, names) || `; here there are ${names.join(', ')}`}`,
      );
      return;
    }
    if (field !== undefined) this.fields.add(`${variable}.${field}`);
    if (field !== undefined && known !== 'any' && !known.includes(field)) {
      this.mistakes.add(`${variable} has no field "${field}"${didYouMean(field, known)}`);
    } else if (field === undefined || known === 'any' || testOnly) {
      this.references.set(variable, { name: variable, variable, field: undefined });
    } else {
      this.references.set(`${variable}.${field}`, { name: `${variable}.${field}`, variable, field });
    }
  }

  private visitCall({ function: name, target, args }: Call, locals: readonly string[]): void {
    if (!FUNCTION_NAMES.includes(`${identifierOf(target)}.${name}`)) {
      this.visit(target, locals);
      const overloads = [...(environment.funcs.find(name) ?? [])];
      const fits = overloads.some((func) => func.arguments.length === args.length && !func.target === !target);
      if (overloads.length > 0 && !fits) this.mistakes.add(`${name} cannot be called with these arguments`);
      if (overloads.length === 0 && !OPERATOR.test(name)) {
        this.mistakes.add(`unknown function "${name}"${didYouMean(name, [...FUNCTION_NAMES, ...MACROS])}`);
      }
    }
    for (const arg of args) this.visit(arg, locals);
    if (name === '_[_]') this.checkKey(args[0], literalText(args[1]), locals);
    if (name === '@in') this.checkKey(args[1], literalText(args[0]), locals);
    const range = name === 'cidr' ? literalText(args[0]) : undefined;
    if (range !== undefined && parseRange(range) === undefined)
      this.mistakes.add(`"${range}" is not a range such as 10.0.0.0/8 or 2001:db8::/32`);
    const pattern = name === 'matches' ? literalText(args.at(-1)) : undefined;
    try {
      if (pattern !== undefined) compilePattern(pattern);
    } catch (error) {
      this.mistakes.add(`the pattern is not valid RE2: ${messageOf(error)}`);
    }
  }
}
