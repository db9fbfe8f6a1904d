import { messageOf } from '../common/errors.js';
import { didYouMean } from '../common/suggest.js';
import { OPERATOR, type Call, type Node } from './cel-internals.js';
import type { KeyCheck, Vocabulary } from './expression.js';
import { environment } from './environment.js';
import { equivalentOfFunction, equivalentOfVariable, MACRO_FORMS } from './equivalents.js';
import { parseRange } from './networks.js';
import { compilePattern } from './patterns.js';

/** A variable that an expression reads, or one of its fields if the vocabulary lists them. */
export interface Reference {
  readonly name: string;
  readonly variable: string;
  readonly field: string | undefined;
}

const TYPE_NAMES = ['int', 'uint', 'double', 'bool', 'string', 'bytes', 'list', 'map', 'null_type', 'type', 'google'];
const FUNCTION_NAMES = [...new Set(Array.from(environment.funcs, ({ name }) => name))];
/** The names that a user can call, which are offered for a misspelt one. */
const CALLABLE = [...FUNCTION_NAMES.filter((name) => !OPERATOR.test(name)), ...MACRO_FORMS.keys()];
/** The first parts of names such as `math.abs`. */
const NAMESPACES = new Set(CALLABLE.flatMap((name) => /^(\w+)\./.exec(name)?.[1] ?? []));

export function identifierOf(node: Node | undefined): string | undefined {
  return node?.exprKind.case === 'identExpr' ? node.exprKind.value.name : undefined;
}

export function literalText(node: Node | undefined): string | undefined {
  const constant = node?.exprKind.case === 'constExpr' ? node.exprKind.value.constantKind : undefined;
  return constant?.case === 'stringValue' ? constant.value : undefined;
}

/** Gives the pattern of a call that takes one, if it is a literal. */
export function literalPatternOf({ function: name, args }: Call): string | undefined {
  if (name === 'matches') return literalText(args.at(-1));
  return name === 'find' || name === 'findAll' ? literalText(args[0]) : undefined;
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

function hintOf(equivalent: string | undefined): string {
  return equivalent === undefined ? '' : `; ${equivalent}`;
}

/** Collects the variables and fields that an expression reads, and the mistakes that show without running it. */
export class Analysis {
  readonly references = new Map<string, Reference>();
  /** Each `variable.field` that the expression reads, whether or not the vocabulary lists the variable's fields. */
  readonly fields = new Set<string>();
  /** Each `variable.field` that the expression names in any way, also as `variable['field']` or `'field' in variable`. */
  readonly named = new Set<string>();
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
        for (const name of [loop.iterVar, loop.accuVar])
          if (Object.hasOwn(this.vocabulary, name))
            this.mistakes.add(`a loop variable or binding cannot be named "${name}"`);
        for (const part of [loop.iterRange, loop.accuInit]) this.visit(part, locals);
        const inner = [...locals, loop.iterVar, loop.accuVar];
        for (const part of [loop.loopCondition, loop.loopStep, loop.result]) this.visit(part, inner);
      }
    }
  }

  private checkKey(container: Node | undefined, key: string | undefined, locals: readonly string[]): void {
    const [variable, field, ...deeper] = selectionPath(container) ?? [];
    if (key === undefined || variable === undefined || deeper.length > 0 || locals.includes(variable)) return;
    if (field === undefined) return void this.named.add(`${variable}.${key}`);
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
      const hint =
        hintOf(equivalentOfVariable(variable)) || didYouMean(variable, names) || `; here there are ${names.join(', ')}`;
      this.mistakes.add(`unknown variable "${variable}"${hint}`);
      return;
    }
    if (field !== undefined) this.fields.add(`${variable}.${field}`);
    if (field !== undefined && known !== 'any' && !known.includes(field)) {
      const hint = hintOf(equivalentOfVariable(`${variable}.${field}`)) || didYouMean(field, known);
      this.mistakes.add(`${variable} has no field "${field}"${hint}`);
    } else if (field === undefined || known === 'any' || testOnly) {
      this.references.set(variable, { name: variable, variable, field: undefined });
    } else {
      this.references.set(`${variable}.${field}`, { name: `${variable}.${field}`, variable, field });
    }
  }

  private checkSignature(name: string, hasTarget: boolean, argumentCount: number): void {
    const overloads = [...(environment.funcs.find(name) ?? [])];
    if (overloads.length === 0) {
      const hint = hintOf(equivalentOfFunction(name)) || didYouMean(name, CALLABLE);
      if (!OPERATOR.test(name)) this.mistakes.add(`unknown function "${name}"${hint}`);
      return;
    }
    const fits = overloads.some((func) => func.arguments.length === argumentCount && !func.target === !hasTarget);
    // Earlier releases load `strings.quote` with any arguments, so such a call fails only when it is evaluated.
    if (!fits && name !== 'strings.quote') this.mistakes.add(`${name} cannot be called with these arguments`);
  }

  private visitCall(call: Call, locals: readonly string[]): void {
    const { target, args } = call;
    const prefix = identifierOf(target) ?? '';
    const qualifiedName = `${prefix}.${call.function}`;
    const isQualified = FUNCTION_NAMES.includes(qualifiedName) || (NAMESPACES.has(prefix) && !locals.includes(prefix));
    const name = isQualified ? qualifiedName : call.function;
    if (!isQualified) this.visit(target, locals);
    const form = MACRO_FORMS.get(name);
    if (form === undefined) this.checkSignature(name, target !== undefined && !isQualified, args.length);
    else this.mistakes.add(`${name} is written as ${form}`);
    // Every macro but `has` declares variables, which would all be reported as unknown.
    if (form !== undefined && name !== 'has') return;
    for (const arg of args) this.visit(arg, locals);
    if (name === '_[_]') this.checkKey(args[0], literalText(args[1]), locals);
    if (name === '@in') this.checkKey(args[1], literalText(args[0]), locals);
    const range = name === 'cidr' ? literalText(args[0]) : undefined;
    if (range !== undefined && parseRange(range) === undefined)
      this.mistakes.add(`"${range}" is not a range such as 10.0.0.0/8 or 2001:db8::/32`);
    const pattern = literalPatternOf(call);
    try {
      if (pattern !== undefined) compilePattern(pattern);
    } catch (error) {
      this.mistakes.add(`the pattern is not valid RE2: ${messageOf(error)}`);
    }
  }
}
