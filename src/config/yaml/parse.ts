import { Composer, isMap, isNode, isScalar, isSeq, Lexer, LineCounter, Parser } from 'yaml';
import type { CST, Document, YAMLError } from 'yaml';
import { groupBy } from '../../common/collections.js';
import { messageOf } from '../../common/errors.js';
import type { FieldPath, Position, ResourceDocument } from '../document.js';
import { refusePastedText } from './pasted-text.js';
import { formatPath, type Problem } from '../problem.js';
import { isRecord, valueAt } from '../schema/walk.js';
import { MAX_NESTING, QUOTING_HINT, TOO_DEEP, YamlInspector, YamlMistake, type Finding } from './tree.js';

const HINTS: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'indent with spaces',
  TAG_RESOLVE_FAILED: QUOTING_HINT,
  BLOCK_AS_IMPLICIT_KEY: `check the indentation, and ${QUOTING_HINT}`,
  BLOCK_IN_FLOW: `check the commas, and ${QUOTING_HINT}`,
  BAD_SCALAR_START: QUOTING_HINT,
  UNEXPECTED_TOKEN: `check the indentation, and ${QUOTING_HINT}`,
  BAD_DQ_ESCAPE: 'inside double quotes, write a backslash twice',
};

// The core schema keeps a `%YAML 1.1` line from changing the meaning of dates and numbers. `uniqueKeys` is off because
// it takes quadratic time; `YamlInspector` finds repeated names instead.
const OPTIONS = { schema: 'core', resolveKnownTags: false, merge: true, uniqueKeys: false, logLevel: 'error' } as const;

/** Guesses the names of the resources in a text that cannot be parsed. */
export function namesIn(text: string): string[] {
  return text.match(/(?<=\bname\W{1,4})[a-z0-9][-a-z0-9.]*/g) ?? [];
}

/** Tokenizes the text, and stops at the first sign of extreme nesting, before the rest is read. */
function* tokensOf(text: string, onNewLine?: (offset: number) => void): Generator<CST.Token> {
  const parser = new Parser(onNewLine);
  onNewLine?.(0);
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > 2 * MAX_NESTING) throw new YamlMistake(parser.offset, TOO_DEEP);
  }
  yield* parser.end();
}

function treesOf(text: string, onNewLine?: (offset: number) => void): Iterable<Document.Parsed> {
  return new Composer(OPTIONS).compose(tokensOf(text, onNewLine));
}

function offsetOf(tree: Document.Parsed, path: FieldPath): number {
  let node: unknown = tree.contents;
  let offset = tree.contents?.range[0] ?? 0;
  for (const step of path) {
    const pair = isMap(node) && node.items.find(({ key }) => isScalar(key) && String(key.value) === String(step));
    const item = isSeq(node) && typeof step === 'number' ? node.items[step] : undefined;
    const marker = pair ? pair.key : item;
    if (!isNode(marker)) break;
    offset = marker.range?.[0] ?? offset;
    node = pair ? pair.value : item;
  }
  return offset;
}

/** A resource's value, and its path within its YAML document. */
interface LocatedResource {
  readonly value: unknown;
  readonly path: FieldPath;
}

/** A document is one resource, a list of them, or a Kubernetes `List`. */
function resourcesIn(value: unknown, path: FieldPath = []): LocatedResource[] {
  if (value === null || value === undefined) return [];
  if (Array.isArray(value)) return value.flatMap((item: unknown, i) => resourcesIn(item, [...path, i]));
  const isList = isRecord(value) && String(value.kind).endsWith('List') && 'items' in value;
  return isList ? resourcesIn(value.items, [...path, 'items']) : [{ value, path }];
}

function throwFirstError({ errors, warnings }: Document.Parsed): void {
  // An unknown tag is only a warning to YAML, but `expression: !has(x) || y` would lose its first word.
  const tags = warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED');
  // Later errors in a document mostly follow from the first.
  const [error] = [...errors, ...tags].sort((a, b) => a.pos[0] - b.pos[0]);
  if (error) throw new YamlMistake(error.pos[0], [error.message, HINTS[error.code]].filter(Boolean).join('; '));
}

class YamlFile {
  readonly documents: ResourceDocument[] = [];
  readonly problems: Problem[] = [];
  private readonly lines = new LineCounter();
  private readonly inspector: YamlInspector;
  /** Syntax trees are a hundred times the size of their text, so they are dropped, and rebuilt to locate a field. */
  private trees: Document.Parsed[] | undefined;
  private names: string[] | undefined;

  constructor(
    private readonly text: string,
    private readonly file: string,
  ) {
    this.inspector = new YamlInspector(text);
    this.attempt(0, () => {
      let index = 0;
      for (const tree of treesOf(text, this.lines.addNewLine)) {
        this.attempt(tree.range[0], () => this.read(tree, index));
        index++;
      }
    });
  }

  private attempt(offset: number, work: () => void): void {
    try {
      work();
    } catch (error) {
      const position = this.positionAt(error instanceof YamlMistake ? error.offset : offset);
      this.problems.push({ ...position, message: messageOf(error), unreadNames: (this.names ??= namesIn(this.text)) });
    }
  }

  private read(tree: Document.Parsed, index: number): void {
    refusePastedText(tree, this.text);
    throwFirstError(tree);
    const { suspectValues, differences } = this.inspector.inspect(tree.contents);
    const resources = resourcesIn(tree.toJS());
    const byPath = new Map(resources.map((resource) => [resource.path.join(), resource]));
    const ownerOf = ({ path }: Finding): LocatedResource | undefined =>
      path.reduce((found, _, i) => found ?? byPath.get(path.slice(0, i + 1).join()), byPath.get(''));
    const differencesOf = groupBy(differences, ownerOf);
    for (const resource of resources) {
      const own = differencesOf.get(resource)?.map((difference) => this.describe(difference, resource));
      this.add(resource, index, offsetOf(tree, resource.path), own);
    }
    for (const suspect of suspectValues) this.problems.push(this.describe(suspect, ownerOf(suspect)));
  }

  private add(
    { value, path: base }: LocatedResource,
    index: number,
    start: number,
    differences: ResourceDocument['differences'],
  ): void {
    const locate = (path: FieldPath): Position => {
      const tree = path.length === 0 ? undefined : this.treeAt(index);
      return this.positionAt(tree ? offsetOf(tree, [...base, ...path]) : start);
    };
    this.documents.push({ value, origin: 'file', locate, differences });
  }

  private describe(
    { offset, path, message }: Finding,
    owner: LocatedResource | undefined,
  ): Problem & { field: string } {
    const names = [['kind'], ['metadata', 'name']].map((field) => valueAt(owner?.value, field));
    const resource = names.every((name) => typeof name === 'string') ? names.join('/') : undefined;
    const field = formatPath(path.slice(owner?.path.length));
    return { ...this.positionAt(offset), resource, field, message };
  }

  private treeAt(index: number): Document.Parsed | undefined {
    if (this.trees === undefined) {
      this.trees = [];
      try {
        for (const tree of treesOf(this.text)) this.trees.push(tree);
      } catch {
        // The first parse stopped at the same place, and has reported the error.
      }
    }
    return this.trees[index];
  }

  private positionAt(offset: number): Position {
    const { line, col } = this.lines.linePos(offset);
    return { file: this.file, line, column: col };
  }
}

/** Parses YAML, and so JSON. No message quotes the text around a mistake, which may hold a secret. */
export function parseDocuments(text: string, file: string): { documents: ResourceDocument[]; problems: Problem[] } {
  const { documents, problems } = new YamlFile(text, file);
  return { documents, problems };
}
