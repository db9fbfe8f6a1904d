import { isAlias, isMap, isNode, isScalar, isSeq, visit, type Document, type Node } from 'yaml';
import type { Findings } from '../findings.js';
import type { Place, Source } from '../source.js';
import type { PeerExpression, PeerLimit } from './limit.js';
import { parseExpression } from './syntax.js';
import { parseYaml } from './yaml.js';

const FIELDS = ['namespace', 'max_value', 'seconds', 'conditions', 'variables', 'name', 'id'];
const REQUIRED = ['namespace', 'seconds', 'conditions', 'variables'];
const UNSIGNED = /^\+?(0|[1-9]\d*|0x[\da-fA-F]+|0o[0-7]+|0b[01]+)$/;
const NULL = /^(|~|null|Null|NULL)$/;

/** Gives the text of a scalar that has no quotes. A field without a value has the empty text. */
function plainText(node: unknown): string | undefined {
  if (node === null) return '';
  return isScalar(node) && node.type === 'PLAIN' ? node.source : undefined;
}

/** Reads one document as serde_yaml does: the field's type decides what a scalar means, and `<<` merges nothing. */
class Reader {
  private readonly aliased = new Map<unknown, Node | undefined>();

  constructor(
    private readonly tree: Document,
    private readonly source: Source,
    private readonly findings: Findings,
  ) {
    const anchors = new Map<string, Node>();
    visit(tree, {
      Node: (_key, node) => {
        if (isAlias(node)) {
          this.aliased.set(node, anchors.get(node.source));
          if (!anchors.has(node.source)) this.refuse(node, `no anchor &${node.source} stands before this alias`);
        } else if (node.anchor !== undefined) anchors.set(node.anchor, node);
      },
    });
  }

  limits(): PeerLimit[] {
    const { contents } = this.tree;
    if (isMap(contents) && contents.get('kind') === 'Limitador' && contents.has('apiVersion'))
      return this.list(this.tree.getIn(['spec', 'limits'], true) ?? null, 'spec.limits').flatMap(
        (item) => this.limit(item) ?? [],
      );
    return this.list(contents, 'the file').flatMap((item) => this.limit(item) ?? []);
  }

  private resolve(node: unknown): unknown {
    return isAlias(node) ? this.aliased.get(node) : node;
  }

  private placeOf(node: unknown): Place {
    return this.source.placeAt(isNode(node) ? (node.range?.[0] ?? 0) : 0);
  }

  private refuse(node: unknown, message: string): undefined {
    this.findings.error(this.placeOf(node), message);
    return undefined;
  }

  private list(given: unknown, what: string): unknown[] {
    const node = this.resolve(given);
    if (isSeq(node)) return node.items;
    if (plainText(node) !== '') this.refuse(given, `${what} must be a list`);
    return [];
  }

  private text(given: unknown, what: string): string | undefined {
    const node = this.resolve(given);
    if (node === null) return '';
    return isScalar(node) ? (node.source ?? '') : this.refuse(given, `${what} must be text`);
  }

  private optionalText(given: unknown, what: string): string | undefined {
    const node = this.resolve(given);
    const plain = plainText(node);
    const isUntyped = !isScalar(node) || node.tag === undefined || node.tag === 'tag:yaml.org,2002:null';
    return given === undefined || (isUntyped && plain !== undefined && NULL.test(plain))
      ? undefined
      : this.text(given, what);
  }

  private unsigned(given: unknown, what: string): bigint | undefined {
    const digits = UNSIGNED.exec(plainText(this.resolve(given)) ?? '')?.[1];
    if (digits !== undefined && BigInt(digits) < 2n ** 64n) return BigInt(digits);
    return this.refuse(
      given,
      `${what} must be a whole number from 0 to 2^64 - 1, without quotes, separators or a leading 0`,
    );
  }

  private expressions(given: unknown, what: string): PeerExpression[] {
    const bySource = new Map<string, PeerExpression>();
    for (const item of this.list(given, what)) {
      const source = this.text(item, `each of the ${what}`);
      if (source === undefined || bySource.has(source)) continue;
      const parsed = parseExpression(source);
      if (typeof parsed === 'string') this.refuse(item, `"${source}" is not valid CEL: ${parsed}`);
      else bySource.set(source, { ...parsed, place: this.placeOf(item) });
    }
    return [...bySource.values()].sort((a, b) => (a.source < b.source ? -1 : 1));
  }

  private fields(given: unknown): Map<string, unknown> | undefined {
    const node = this.resolve(given);
    if (!isMap(node)) return this.refuse(given, `a limit must be a mapping with ${REQUIRED.join(', ')}`);
    const fields = new Map<string, unknown>();
    for (const { key, value } of node.items) {
      const name = this.text(key, "a field's name");
      if (name === undefined) continue;
      if (!FIELDS.includes(name))
        this.findings.note(this.placeOf(key), `Limitador ignores the field "${name}", and so it is left out`);
      else if (fields.has(name)) this.refuse(key, `the limit has ${name} twice`);
      else fields.set(name, value);
    }
    const missing = REQUIRED.filter((name) => !fields.has(name));
    return missing.length === 0 ? fields : this.refuse(given, `the limit lacks ${missing.join(' and ')}`);
  }

  private limit(node: unknown): PeerLimit | undefined {
    const fields = this.fields(node);
    if (fields === undefined) return undefined;
    const place = this.placeOf(node);
    const hasSize = fields.has('max_value');
    if (!hasSize)
      this.findings.note(place, 'without max_value the limit is 0, and refuses every call that it applies to');
    const namespace = this.text(fields.get('namespace'), 'namespace');
    const maxValue = hasSize ? this.unsigned(fields.get('max_value'), 'max_value') : 0n;
    const seconds = this.unsigned(fields.get('seconds'), 'seconds');
    const rest = {
      id: this.optionalText(fields.get('id'), 'id'),
      name: this.optionalText(fields.get('name'), 'name'),
      conditions: this.expressions(fields.get('conditions'), 'conditions'),
      variables: this.expressions(fields.get('variables'), 'variables'),
    };
    if (namespace === undefined || maxValue === undefined || seconds === undefined) return undefined;
    return { place, namespace, maxValue, seconds, ...rest };
  }
}

/** Reads a limits file, or the operator's Limitador resource. What Limitador would refuse is an error. */
export function readLimits(source: Source, findings: Findings): PeerLimit[] {
  const { tree, mistake } = parseYaml(source.text);
  if (mistake) {
    findings.error(source.placeAt(mistake.offset), `Limitador cannot read this YAML: ${mistake.message}`);
    return [];
  }
  const limits = tree ? new Reader(tree, source, findings).limits() : [];
  if (limits.length === 0 && findings.count('error') === 0) findings.note(source.placeAt(0), 'the file has no limits');
  return limits;
}
