import { isAlias, isCollection, isScalar, parseAllDocuments, visit, type Document, type YAMLError } from 'yaml';

// Limitador parses with libyaml, which is stricter than our parser in a few places and more lenient in one.

export interface YamlMistake {
  readonly offset: number;
  readonly message: string;
}

/** libyaml refuses a file with one of these, even in a comment. */
const UNPRINTABLE = /[^\P{Cc}\t\n\r\x85]|[\ufffe\uffff]/u;
const ESCAPED_SURROGATE = /(?<!\\)(?:\\\\)*\\u[dD][89a-fA-F]/;

function matters({ code, message }: YAMLError): boolean {
  return !(code === 'MISSING_CHAR' && message.startsWith('Comments must be separated'));
}

function spellingMistake(text: string, tree: Document): YamlMistake | undefined {
  let mistake: YamlMistake | undefined;
  visit(tree, {
    Node(_key, node) {
      const [offset = 0, end = 0] = node.range ?? [];
      if (!isAlias(node) && node.anchor !== undefined && !/^[\w-]+$/.test(node.anchor))
        mistake ??= { offset, message: "an anchor's name takes only letters, digits, _ and -" };
      if (isScalar(node) && node.type === 'QUOTE_DOUBLE' && ESCAPED_SURROGATE.test(text.slice(offset, end)))
        mistake ??= { offset, message: 'a \\u escape names half of a character; write the character itself' };
    },
  });
  return mistake;
}

/** A tab may start a line only within a scalar or brackets, or indented after text without quotes. */
function tabMistake(text: string, tree: Document | undefined): YamlMistake | undefined {
  const spans: (readonly [number, number])[] = [];
  visit(tree ?? null, {
    Node(_key, node) {
      const [start = 0, end = 0] = node.range ?? [];
      if (isCollection(node) && !node.flow) return;
      const blanks = isScalar(node) && node.type === 'PLAIN' ? /(?:[ \t]*\n(?!\t))*[ \t]*/y : /(?:)/y;
      blanks.lastIndex = end;
      spans.push([start, end + (blanks.exec(text)?.[0].length ?? 0)]);
    },
  });
  const tabs = Array.from(text.matchAll(/^ *\t/gm), (match) => match.index + match[0].length - 1);
  const offset = tabs.find((tab) => !spans.some(([start, end]) => start <= tab && tab < end));
  return offset === undefined ? undefined : { offset, message: 'the line starts with a tab' };
}

/** Gives the file's one document, in which every scalar is text, or why Limitador cannot parse the file. */
export function parseYaml(text: string): { tree: Document | undefined; mistake: YamlMistake | undefined } {
  const trees = parseAllDocuments(text, {
    schema: 'failsafe',
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: 'silent',
  });
  const [tree, second] = trees;
  const found = (offset: number, message: string): ReturnType<typeof parseYaml> => ({
    tree,
    mistake: { offset, message },
  });
  const unprintable = text.search(UNPRINTABLE);
  if (unprintable >= 0) return found(unprintable, 'the line has a control character');
  const error = ('empty' in trees ? trees.errors : trees.flatMap(({ errors }) => errors)).find(matters);
  if (error) return found(error.pos[0], error.message);
  if (second) return found(second.range[0], 'a second document starts here');
  return {
    tree,
    mistake: (tree && spellingMistake(text, tree)) ?? (text.includes('\t') ? tabMistake(text, tree) : undefined),
  };
}
