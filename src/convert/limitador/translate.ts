import { identifierOf, literalText } from '../../cel/analyse.js';
import type { Call, Node } from '../../cel/cel-internals.js';
import { itemAt } from '../../common/collections.js';
import { choice, conjunction, disjunction, negation } from './logic.js';
import { field, hasField, operation } from './operations.js';
import { code, MISSING, RANK, stringLiteral, termOf, Untranslatable, type Term, type Type } from './term.js';

/** The fields of the variable `limit`, which a condition may read. */
export interface OwnFields {
  readonly name: string | undefined;
  readonly id: string | undefined;
}

type Constant = Extract<Node['exprKind'], { case: 'constExpr' }>['value']['constantKind'];
type Struct = Extract<Node['exprKind'], { case: 'structExpr' }>['value'];

const NULL = termOf(code('null'), 'null');
const DESCRIPTORS: Term = { ...termOf(code('descriptors'), 'descriptors'), itemType: 'descriptor' };

function numberLiteral(text: string, type: Type): Term {
  return termOf(code(text, text.startsWith('-') ? RANK.unary : RANK.member), type);
}

function literal(constant: Constant): Term {
  switch (constant.case) {
    case 'stringValue':
      return stringLiteral(constant.value);
    case 'boolValue':
      return termOf(code(String(constant.value)), 'bool');
    case 'int64Value':
      return numberLiteral(String(constant.value), 'int');
    case 'uint64Value':
      return numberLiteral(`${constant.value}u`, 'uint');
    case 'doubleValue':
      return numberLiteral(String(constant.value).replace(/^-?\d+$/, '$&.0'), 'double');
    case 'nullValue':
      return NULL;
    default:
      throw new Untranslatable('the converter has no equivalent of bytes');
  }
}

function collection(text: string, type: 'list' | 'map', items: readonly Term[], keys: readonly Term[] = []): Term {
  if ([...keys, ...items].some((item) => item.type === 'missing')) return MISSING;
  const [itemType, ...others] = new Set(items.map((item) => item.type));
  return { ...termOf(code(text), type, [...keys, ...items]), itemType: others.length === 0 ? itemType : undefined };
}

class Translator {
  constructor(private readonly own: OwnFields) {}

  term(node: Node | undefined): Term {
    const kind = node?.exprKind;
    switch (kind?.case) {
      case 'constExpr':
        return literal(kind.value.constantKind);
      case 'identExpr':
        if (kind.value.name === 'descriptors') return DESCRIPTORS;
        throw new Untranslatable(`it reads ${kind.value.name} as a whole`);
      case 'selectExpr': {
        const { operand, field: name, testOnly } = kind.value;
        if (identifierOf(operand) === 'limit')
          return testOnly ? termOf(code(String(this.ownField(name) !== MISSING)), 'bool') : this.ownField(name);
        return (testOnly ? hasField : field)(this.term(operand), stringLiteral(name));
      }
      case 'callExpr':
        return this.call(kind.value);
      case 'listExpr': {
        const items = kind.value.elements.map((element) => this.term(element));
        return collection(`[${items.map(({ text }) => text).join(', ')}]`, 'list', items);
      }
      case 'structExpr':
        return this.map(kind.value);
      default:
        throw new Untranslatable('the converter has no equivalent of a loop');
    }
  }

  private ownField(name: string): Term {
    if (name !== 'name' && name !== 'id') return MISSING;
    const value = this.own[name];
    return value === undefined ? NULL : stringLiteral(value);
  }

  private map({ messageName, entries }: Struct): Term {
    const names = entries.map(({ keyKind }) => (keyKind.case === 'mapKey' ? literalText(keyKind.value) : undefined));
    const keys = [...new Set(names)].flatMap((name) => (name === undefined ? [] : stringLiteral(name)));
    if (messageName !== '' || keys.length < entries.length)
      throw new Untranslatable('the converter takes a map only if its keys are different string literals');
    const values = entries.map(({ value }) => this.term(value));
    const pairs = values.map(({ text }, i) => `${itemAt(keys, i).text}: ${text}`);
    return collection(`{${pairs.join(', ')}}`, 'map', values, keys);
  }

  /** The parser balances a chain of `||` or `&&`. Joining it from the right gives the shortest guards. */
  private chain(node: Node, operator: string): Term[] {
    const kind = node.exprKind;
    const isLink = kind.case === 'callExpr' && kind.value.function === operator;
    return isLink ? kind.value.args.flatMap((arg) => this.chain(arg, operator)) : [this.term(node)];
  }

  private call({ function: name, target, args }: Call): Term {
    if (name === '_&&_') return args.flatMap((arg) => this.chain(arg, name)).reduce(conjunction);
    if (name === '_||_')
      return args.flatMap((arg) => this.chain(arg, name)).reduceRight((right, left) => disjunction(left, right));
    const lastText = literalText(args.at(-1));
    if (name === '_[_]' && identifierOf(args[0]) === 'limit' && lastText !== undefined) return this.ownField(lastText);
    const operands = (target ? [target, ...args] : args).map((arg) => this.term(arg));
    if (name === '!_') return negation(itemAt(operands, 0));
    if (name === '_?_:_') return choice(itemAt(operands, 0), itemAt(operands, 1), itemAt(operands, 2));
    return operation(name, operands, lastText);
  }
}

/** Puts an expression of Limitador's into Tollgate's CEL. Throws `Untranslatable` if it has no equivalent. */
export function translate(root: Node, own: OwnFields): Term {
  return new Translator(own).term(root);
}
