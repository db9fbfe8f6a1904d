import { YamlMistake } from '../../config/yaml/tree.js';
import type { Findings } from '../findings.js';
import type { Place, Source } from '../source.js';
import { readGoYaml, type GoNode, type GoPair } from './go-yaml.js';

const MAX_UINT32 = 2 ** 32 - 1;

export interface WrittenLimit {
  readonly place: Place;
  readonly requestsPerUnit: number;
  readonly unit: string;
  readonly unlimited: boolean;
  readonly name: string;
  readonly replaces: readonly string[];
}

export interface WrittenDescriptor {
  readonly place: Place;
  readonly key: string;
  /** Empty for any value. */
  readonly value: string;
  readonly limit: WrittenLimit | undefined;
  readonly shadowMode: boolean;
  readonly quotaMode: boolean;
  readonly shareThreshold: boolean;
  readonly children: readonly WrittenDescriptor[];
}

export interface WrittenFile {
  readonly place: Place;
  readonly domain: string;
  readonly descriptors: readonly WrittenDescriptor[];
}

const METRIC_FIELDS = ['detailed_metric', 'value_to_metric'];
const FIELDS = {
  file: ['domain', 'descriptors'],
  descriptor: [
    ...['key', 'value', 'rate_limit', 'descriptors', 'shadow_mode', 'quota_mode', 'share_threshold', 'metadata'],
    ...METRIC_FIELDS,
  ],
  rate_limit: ['requests_per_unit', 'unit', 'unlimited', 'name', 'replaces'],
  'replaces entry': ['name'],
};
const KNOWN_FIELDS = new Set(Object.values(FIELDS).flat());

/** Every assignment to each field of a map, in order. The last one wins, but each must have the right type. */
type Fields = (name: string) => GoPair[];

/** Reads one file as ratelimit does: it checks the names of all fields, wherever they stand, and then their types. */
class FileReader {
  constructor(
    private readonly source: Source,
    private readonly findings: Findings,
  ) {}

  read(): WrittenFile {
    const { root, ignoredOffsets } = readGoYaml(this.source.text);
    for (const offset of ignoredOffsets)
      this.note(offset, 'ratelimit reads only the first document of a file, so this one is left out');
    if (root.kind !== 'map') throw new YamlMistake(root.offset, 'the file must be a map with a domain and descriptors');
    this.checkNames(root);
    const fields = this.fieldsOf([root], 'file');
    const place = this.source.placeAt(fields('domain').at(-1)?.key.offset ?? root.offset);
    return { place, domain: this.text(fields('domain')), descriptors: this.descriptors(fields('descriptors')) };
  }

  private note(offset: number, message: string): void {
    this.findings.note(this.source.placeAt(offset), message);
  }

  private checkNames(node: GoNode): void {
    const refuse = (offset: number, message: string): void => this.findings.error(this.source.placeAt(offset), message);
    if (node.kind === 'number')
      refuse(node.offset, `ratelimit refuses the number ${node.text}; quote it if it is text`);
    else if (node.kind === 'list') {
      for (const item of node.items)
        if (item.kind === 'map') this.checkNames(item);
        else refuse(item.offset, 'each item of a list must be a map');
    } else if (node.kind === 'map') {
      for (const { key, value } of new Map(node.pairs.map((pair) => [pair.key.text, pair])).values())
        if (!KNOWN_FIELDS.has(key.text)) refuse(key.offset, `unknown field "${key.text}"`);
        else if (key.text !== 'metadata') this.checkNames(value);
    }
  }

  private fieldsOf(maps: readonly GoNode[], owner: keyof typeof FIELDS): Fields {
    const pairs = maps.flatMap((map) => {
      if (map.kind !== 'map' && map.kind !== 'null') throw new YamlMistake(map.offset, `a ${owner} must be a map`);
      const own = map.kind === 'map' ? map.pairs : [];
      const seen = new Set<string>();
      for (const { key, isMerged } of own) {
        if (KNOWN_FIELDS.has(key.text) && !FIELDS[owner].includes(key.text))
          this.note(
            key.offset,
            `ratelimit ignores ${key.text} in a ${owner}, so it is left out; check its indentation`,
          );
        else if (!isMerged && seen.has(key.text))
          this.note(key.offset, `${key.text} stands twice, and overwrites the first as it does in ratelimit`);
        if (!isMerged) seen.add(key.text);
      }
      return own;
    });
    return (name) => pairs.filter(({ key }) => key.text === name);
  }

  private last<T>(pairs: GoPair[], empty: T, form: string, read: (node: GoNode) => T | undefined): T {
    return pairs.reduce((_, { key, value }) => {
      const result = value.kind === 'null' ? empty : read(value);
      if (result === undefined) throw new YamlMistake(key.offset, `${key.text} must be ${form}`);
      return result;
    }, empty);
  }

  private text(pairs: GoPair[]): string {
    return this.last(pairs, '', 'text', (node) => ('text' in node ? node.text : undefined));
  }

  private flag(pairs: GoPair[]): boolean {
    const read = (node: GoNode): boolean | undefined => (node.kind === 'boolean' ? node.value === true : undefined);
    return this.last(pairs, false, 'true or false, without quotes', read);
  }

  private count(pairs: GoPair[]): number {
    return this.last(pairs, 0, `a whole number from 0 to ${MAX_UINT32}, without quotes`, (node) => {
      if (node.kind !== 'integer' && node.kind !== 'number') return undefined;
      const count = Number(node.value);
      if (/^0\d/.test(node.text) && node.kind === 'integer' && count !== Number(node.text))
        this.note(node.offset, `ratelimit reads ${node.text} as the octal number ${count}, and so that is kept`);
      return count >= 0 && count <= MAX_UINT32 ? count : undefined;
    });
  }

  private list<T>(pairs: GoPair[], read: (item: GoNode) => T): T[] {
    return this.last(pairs, [], 'a list', (node) => (node.kind === 'list' ? node.items.map(read) : undefined));
  }

  private descriptors(pairs: GoPair[]): WrittenDescriptor[] {
    return this.list(pairs, (node) => {
      const fields = this.fieldsOf([node], 'descriptor');
      for (const name of METRIC_FIELDS)
        if (this.flag(fields(name)))
          this.note(fields(name).at(-1)?.key.offset ?? 0, `${name} is not kept: metrics name the limit, never a value`);
      for (const { key, value } of fields('metadata')) {
        if (value.kind === 'map') this.note(key.offset, 'metadata is not kept: Tollgate returns no dynamic metadata');
        else if (value.kind !== 'null') throw new YamlMistake(key.offset, 'metadata must be a map');
      }
      return {
        place: this.source.placeAt(node.offset),
        key: this.text(fields('key')),
        value: this.text(fields('value')),
        limit: this.limit(fields('rate_limit')),
        shadowMode: this.flag(fields('shadow_mode')),
        quotaMode: this.flag(fields('quota_mode')),
        shareThreshold: this.flag(fields('share_threshold')),
        children: this.descriptors(fields('descriptors')),
      };
    });
  }

  /** A second rate_limit, such as one beside `<<`, adds its fields to those of the first. A null clears them. */
  private limit(pairs: GoPair[]): WrittenLimit | undefined {
    let maps: GoNode[] = [];
    let limit: WrittenLimit | undefined;
    for (const { key, value } of pairs) {
      maps = value.kind === 'null' ? [] : [...maps, value];
      // go-yaml takes these two spellings for an empty rate_limit, and not for none.
      const isAbsent = value.kind === 'null' && !['Null', 'NULL'].includes(value.text);
      const fields = this.fieldsOf(maps, 'rate_limit');
      const nameIn = (item: GoNode): string => this.text(this.fieldsOf([item], 'replaces entry')('name'));
      limit = isAbsent
        ? undefined
        : {
            place: this.source.placeAt(key.offset),
            requestsPerUnit: this.count(fields('requests_per_unit')),
            unit: this.text(fields('unit')),
            unlimited: this.flag(fields('unlimited')),
            name: this.text(fields('name')),
            replaces: this.list(fields('replaces'), nameIn),
          };
    }
    return limit;
  }
}

/** Gives undefined for a file whose reading had to stop, and has then reported why. */
export function readFile(source: Source, findings: Findings): WrittenFile | undefined {
  try {
    return new FileReader(source, findings).read();
  } catch (error) {
    if (!(error instanceof YamlMistake)) throw error;
    findings.error(source.placeAt(error.offset), error.message);
    return undefined;
  }
}
