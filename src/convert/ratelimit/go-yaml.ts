import { isAlias, isMap, isScalar, isSeq, parseAllDocuments, type Scalar } from 'yaml';
import { refusePastedText } from '../../config/yaml/pasted-text.js';
import { YamlMistake } from '../../config/yaml/tree.js';
import { readAsYaml11 } from '../../config/yaml/versions.js';
import { fromGoSyntax } from './go-syntax.js';

// envoyproxy/ratelimit reads its files with go-yaml v2, whose dialect of YAML 1.1 is reproduced here.

export interface GoScalar {
  /** `number` is a fraction, or a whole number that needs more than 63 bits. */
  readonly kind: 'null' | 'text' | 'number' | 'integer' | 'boolean';
  /** As it was written, which is what a field of text gets: `010` stays `010`. */
  readonly text: string;
  readonly value: unknown;
  readonly offset: number;
}

export interface GoPair {
  readonly key: GoScalar;
  readonly value: GoNode;
  /** The pair came in through `<<`. */
  readonly isMerged: boolean;
}

/** A map keeps repeated keys, in the order in which go-yaml assigns them. */
export type GoNode =
  | GoScalar
  | { readonly kind: 'map'; readonly pairs: readonly GoPair[]; readonly offset: number }
  | { readonly kind: 'list'; readonly items: readonly GoNode[]; readonly offset: number };

const MAX_NODES = 1_000_000;
const MAX_DEPTH = 300;
const TAG_PREFIX = 'tag:yaml.org,2002:';
const KINDS_BY_TAG = new Map([
  ['null', ['null']],
  ['bool', ['boolean']],
  ['int', ['integer']],
  ['float', ['number', 'integer']],
]);

function resolve(text: string): Pick<GoScalar, 'kind' | 'value'> {
  if (/^(|~|null|Null|NULL)$/.test(text)) return { kind: 'null', value: null };
  if (/^(true|True|TRUE|false|False|FALSE)$/.test(text)) return { kind: 'boolean', value: /^t/i.test(text) };
  if (/^([-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))$/.test(text)) return { kind: 'number', value: NaN };
  const value = readAsYaml11(text);
  if (typeof value === 'string') return { kind: 'text', value };
  if (typeof value === 'boolean') return { kind: 'boolean', value };
  return { kind: typeof value === 'bigint' && BigInt.asIntN(64, value) === value ? 'integer' : 'number', value };
}

function scalarOf({ source: text = '', type, tag }: Scalar, offset: number): GoScalar {
  if (tag === undefined && type === 'PLAIN') return { ...resolve(text), text, offset };
  const name = tag?.replace(TAG_PREFIX, '') ?? '';
  if (name === 'binary') throw new YamlMistake(offset, 'a !!binary value cannot be converted; write it as text');
  const kinds = KINDS_BY_TAG.get(name);
  if (kinds === undefined) return { kind: 'text', text, value: text, offset };
  const resolved = resolve(text);
  if (!kinds.includes(resolved.kind)) throw new YamlMistake(offset, `the value does not fit its tag !!${name}`);
  return { ...resolved, ...(name === 'float' && { kind: 'number' }), text, offset };
}

/** Reads one document. An alias shares the node of its anchor, and counts with that node's size. */
class TreeReader {
  private readonly anchors = new Map<string, { node: GoNode; size: number } | 'open'>();
  private size = 0;

  read(given: unknown, parentOffset: number, depth: number): GoNode {
    const { range, anchor } = (given ?? {}) as { range?: number[]; anchor?: string };
    const offset = range?.[0] ?? parentOffset;
    if (depth > MAX_DEPTH) throw new YamlMistake(offset, 'the file is nested too deeply');
    if (isAlias(given)) return this.follow(given.source, offset);
    const sizeBefore = this.size++;
    if (anchor) this.anchors.set(anchor, 'open');
    const node = this.build(given, offset, depth + 1);
    if (anchor && this.anchors.get(anchor) === 'open') this.anchors.set(anchor, { node, size: this.size - sizeBefore });
    return node;
  }

  private follow(name: string, offset: number): GoNode {
    const target = this.anchors.get(name);
    if (target === undefined)
      throw new YamlMistake(offset, `no anchor is named ${name}; quote a value that starts with *`);
    if (target === 'open') throw new YamlMistake(offset, `the anchor ${name} contains itself`);
    this.size += target.size;
    if (this.size > MAX_NODES) throw new YamlMistake(offset, 'the aliases expand to more than a million values');
    return target.node;
  }

  private build(given: unknown, offset: number, depth: number): GoNode {
    if (isScalar(given)) return scalarOf(given, offset);
    if (isSeq(given)) return { kind: 'list', items: given.items.map((item) => this.read(item, offset, depth)), offset };
    if (!isMap(given)) return { kind: 'null', text: '', value: null, offset };
    const pairs = given.items.flatMap((pair): GoPair[] => {
      const key = this.read(pair.key, offset, depth);
      if (key.kind === 'map' || key.kind === 'list') throw new YamlMistake(key.offset, "a field's name must be text");
      const value = this.read(pair.value, key.offset, depth);
      if (key.text !== '<<' || !isScalar(pair.key) || pair.key.type !== 'PLAIN')
        return [{ key, value, isMerged: false }];
      // Of several merged maps the first wins, so it is assigned last.
      return (value.kind === 'list' && !isAlias(pair.value) ? value.items.toReversed() : [value]).flatMap((merged) => {
        if (merged.kind !== 'map') throw new YamlMistake(key.offset, '<< takes a map or a list of maps');
        return merged.pairs.map((each) => ({ ...each, isMerged: true }));
      });
    });
    return { kind: 'map', pairs, offset };
  }
}

/** Gives a file's first document, which is all that go-yaml reads, and the offsets of those that it passes over. */
export function readGoYaml(text: string): { root: GoNode; ignoredOffsets: number[] } {
  const [first, ...rest] = parseAllDocuments(fromGoSyntax(text), {
    schema: 'failsafe',
    uniqueKeys: false,
    logLevel: 'silent',
  });
  const [error] = first?.errors.filter(({ message }) => !message.startsWith('Comments must be separated')) ?? [];
  if (first && error) {
    // Text that was pasted from a web page is named as the cause, in place of what the parser made of it.
    refusePastedText(first, text);
    throw new YamlMistake(error.pos[0], error.message.replace(/ at line \d+[^]*/, ''));
  }
  const ignored = rest.flatMap(({ contents }) => (isMap(contents) || isSeq(contents) ? [contents.range[0]] : []));
  return { root: new TreeReader().read(first?.contents, 0, 0), ignoredOffsets: ignored };
}
