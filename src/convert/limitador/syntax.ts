import { identifierOf } from '../../cel/analyse.js';
import { childrenOf, nodeOf, syntaxMessage, type Node } from '../../cel/cel-internals.js';
import { messageOf } from '../../common/errors.js';

/** An expression that Limitador's parser accepts. */
export interface Parsed {
  readonly source: string;
  readonly root: Node;
  /** The names that Limitador wants bound before it evaluates anything. A loop's variable is among them. */
  readonly names: ReadonlySet<string>;
  /** A spelling that Limitador reads otherwise than CEL says, so that the tree does not hold its meaning. */
  readonly misreading: string | undefined;
}

const STRING =
  /[bB]?[rR](?:'''[^]*?'''|"""[^]*?"""|'[^'\n]*'|"[^"\n]*")|[bB]?(?:('''|""")(?:\\[^]|[^\\])*?\1|'(?:\\[^]|[^'\\\n])*'|"(?:\\[^]|[^"\\\n])*")/;
const TOKEN = new RegExp(
  `${STRING.source}|//.*|\\.\\s*\`[\\w./ -]+\`|\\.?\\s*(?![bBrR]{1,2}['"])[A-Za-z_]\\w*|\\d\\w*|![\\s!]*!|-\\s*-`,
  'g',
);
const MAX_NESTING = 95;
const VALID_ESCAPE = /\\(?:[abfnrtv"'\\?`]|[0-3][0-7]{2}|x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8})/g;
/** CEL reserves these words, but Limitador takes them for names. */
const RESERVED =
  /^\s*(as|break|const|continue|else|for|function|if|import|let|loop|package|namespace|return|var|void|while)$/;
/** The parser leaves a call of one of these in the tree only if its arguments are wrong. */
const MACRO_ARITIES = new Map([
  ['all', [2]],
  ['exists', [2]],
  ['exists_one', [2]],
  ['existsOne', [2]],
  ['filter', [2]],
  ['map', [2, 3]],
]);

/** Limitador pairs the quotes within a string by itself, and keeps the backslash before the other kind of quote. */
function isMisreadString(token: string): boolean {
  const [, prefix = '', quotes = '', body = ''] = /^([a-z]*)('''|"""|'|")([^]*)\2$/i.exec(token) ?? [];
  const isRaw = /r/i.test(prefix);
  if (!isRaw && body.replace(VALID_ESCAPE, '').includes('\\')) throw new Error('a string has an unknown escape');
  if (quotes.length === 3 && body.includes(quotes.charAt(0))) return true;
  const unpaired = body.replaceAll('\\\\', '');
  return isRaw ? unpaired.endsWith('\\') : unpaired.includes(quotes.startsWith("'") ? '\\"' : "\\'");
}

function nestingOf(text: string): number {
  let [depth, deepest] = [0, 0];
  for (const character of text.replace(new RegExp(STRING, 'g'), '')) {
    if ('([{'.includes(character)) deepest = Math.max(deepest, ++depth);
    else if (')]}'.includes(character)) depth--;
  }
  return deepest;
}

/** Respells what the two parsers read differently. */
function respell(source: string): { text: string; misreading: string | undefined } {
  let misreading: string | undefined;
  const text = source.replace(TOKEN, (token) => {
    if (token.startsWith('//')) return ' ';
    if (token.startsWith('!')) misreading = 'Limitador reads !! as one !';
    else if (token.startsWith('-')) misreading = 'Limitador may read -- as one -';
    else if (/['"]$/.test(token) && isMisreadString(token))
      misreading = 'Limitador reads the quotes or backslashes of one of its strings otherwise than CEL does';
    else if (token.endsWith('`')) {
      misreading = 'it has a name in backquotes';
      return '.quoted';
    }
    return RESERVED.test(token) ? `${token}_` : token;
  });
  return { text, misreading };
}

export function nodesIn(node: Node | undefined): Node[] {
  return node === undefined ? [] : [node, ...childrenOf(node).flatMap(nodesIn)];
}

/** Finds what our parser lets through and Limitador's does not. */
function mistakeIn({ exprKind: kind }: Node): string | undefined {
  if (kind.case === 'callExpr') {
    const { function: name, target, args } = kind.value;
    const isMacro = target ? MACRO_ARITIES.get(name)?.includes(args.length) : name === 'has' && args.length === 1;
    return isMacro ? `${name}() cannot take this argument` : undefined;
  }
  if (kind.case !== 'constExpr') return undefined;
  const constant = kind.value.constantKind;
  const isTooLarge =
    (constant.case === 'int64Value' && BigInt.asIntN(64, constant.value) !== constant.value) ||
    (constant.case === 'uint64Value' && BigInt.asUintN(64, constant.value) !== constant.value) ||
    (constant.case === 'doubleValue' && !Number.isFinite(constant.value));
  return isTooLarge ? 'a number is too large' : undefined;
}

/** Gives the parsed expression, or why Limitador refuses it. */
export function parseExpression(source: string): Parsed | string {
  try {
    const { text, misreading } = respell(source);
    if (nestingOf(text) > MAX_NESTING) return `it has more than ${MAX_NESTING} levels of brackets`;
    const root = nodeOf(text);
    const nodes = nodesIn(root);
    const names = new Set(nodes.flatMap((node) => identifierOf(node) ?? []).filter((name) => !name.startsWith('@')));
    return nodes.map(mistakeIn).find(Boolean) ?? { source, root, names, misreading };
  } catch (error) {
    return syntaxMessage(messageOf(error));
  }
}
