import { isAlias, isMap, isScalar, isSeq } from 'yaml';
import type { Alias, Pair, ParsedNode, Scalar, YAMLMap } from 'yaml';
import { longInteger } from '../../common/exact-json.js';
import { ownText } from '../../common/own-copy.js';
import type { FieldPath } from '../document.js';
import { differenceInLineBreaks, differenceInMerge, differenceInScalar } from './versions.js';

/** This depth is far more than any resource needs, and far less than would overflow the stack. */
export const MAX_NESTING = 128;
export const TOO_DEEP = `the data is nested more than ${MAX_NESTING} deep`;
export const QUOTING_HINT = `put double quotes around a value that starts with ! * & @ % ' or holds ": "`;
/** The most values to which the aliases of one file may expand. A long text counts as several values. */
const MAX_ALIASED_VALUES = 1_000_000;

/** A mistake after which the rest of its document cannot be read. */
export class YamlMistake extends Error {
  constructor(
    readonly offset: number,
    message: string,
  ) {
    super(message);
  }
}

/**
 * A message about a value that YAML reads, but perhaps not as it was meant. The rest of its document is still checked.
 */
export interface Finding {
  readonly offset: number;
  readonly path: FieldPath;
  readonly message: string;
}

interface Measured {
  readonly node: ParsedNode | null;
  readonly size: number;
  readonly height: number;
}

/** The fields of a Test that are sent as JSON, in which a 64-bit integer must keep all its digits. */
const EXACT_FIELDS =
  /^(\d+\.|items\.)*spec\.steps\.\d+\.((as|token|revoke\.token)\.claims|request\.body|expect\.json)(\.|$)/;

function keepDigits(node: Scalar, path: FieldPath): void {
  const exact = typeof node.value === 'number' ? longInteger(node.source ?? '') : undefined;
  if (exact !== undefined && EXACT_FIELDS.test(path.join('.'))) node.value = exact;
}

function whySuspect({ value, source = '' }: Scalar): string | undefined {
  if (typeof value !== 'number') return undefined;
  if (/^[1-9]\d{0,2}\.000$/.test(source))
    return 'the point could be decimal or separate thousands; write the number without it';
  const losesDigits = /^[-+]?\d+$/.test(source) && !Number.isSafeInteger(value);
  return losesDigits
    ? 'a number this long loses digits, here and in Helm, though kubectl keeps them; if it is an id, put it in quotes'
    : undefined;
}

/** In `{limit: 10,000}`, YAML takes `000` for a field without a value. */
function isDigitGroup({ key, value }: Pair): boolean {
  return value === null && isScalar(key) && /^\d{3}$/.test(key.source ?? '');
}

/**
 * Checks the syntax trees of one file before they are converted to values. It replaces each alias with its target, so
 * that the expanded size is known before anything is copied.
 */
export class YamlInspector {
  private aliasedValues = 0;
  private anchors = new Map<string, Measured | 'open'>();
  private suspectValues: Finding[] = [];
  private differences: Finding[] = [];

  constructor(private readonly text: string) {}

  /**
   * Gives the suspect values, which are errors, and the values that kubectl or Helm would read differently, which are
   * warnings. Throws a `YamlMistake` if the document cannot be read.
   */
  inspect(root: ParsedNode | null): { suspectValues: Finding[]; differences: Finding[] } {
    this.anchors = new Map();
    this.suspectValues = [];
    this.differences = [];
    this.visit(root, []);
    return { suspectValues: this.suspectValues, differences: this.differences };
  }

  private noteDifference({ range: [offset] }: ParsedNode, path: FieldPath, message: string | undefined): void {
    if (message) this.differences.push({ offset, path, message });
  }

  private visitScalar(node: Scalar.Parsed, path: FieldPath): void {
    keepDigits(node, path);
    // Compiled expressions and metric labels outlive a reload, and would keep the text of their whole file alive.
    if (typeof node.value === 'string') node.value = ownText(node.value);
    const message = whySuspect(node);
    if (message) this.suspectValues.push({ offset: node.range[0], path, message });
    // `visitPairs` visits a field's name under a path that ends in ''.
    const isName = path.at(-1) === '';
    const difference =
      differenceInScalar(node, isName) ?? differenceInLineBreaks(this.text.slice(node.range[0], node.range[1]));
    if (difference) this.noteDifference(node, isName ? [...path.slice(0, -1), String(node.value)] : path, difference);
  }

  private visit(node: ParsedNode | null, path: FieldPath): Measured {
    if (node === null) return { node, size: 1, height: 0 };
    if (isAlias(node)) return this.follow(node, path);
    if (path.length > MAX_NESTING) throw new YamlMistake(node.range[0], TOO_DEEP);
    // `! has(x)` would silently become `has(x)`.
    if (node.tag === '!') throw new YamlMistake(node.range[0], `YAML drops the "!" before this; ${QUOTING_HINT}`);
    if (node.anchor) this.anchors.set(node.anchor, 'open');

    const measured = { node, size: 1, height: 0 };
    const visitChild = (child: ParsedNode | null, step: string | number): ParsedNode => {
      const { node: target, size, height } = this.visit(child, [...path, step]);
      measured.size += size;
      measured.height = Math.max(measured.height, height + 1);
      return target as ParsedNode;
    };
    if (isScalar(node)) {
      measured.size += Math.floor(node.source.length / 64);
      this.visitScalar(node, path);
    } else if (isSeq(node)) {
      node.items = node.items.map(visitChild);
    } else {
      this.visitPairs(node, path, visitChild);
      this.noteDifference(node, path, differenceInMerge(node));
    }
    if (node.anchor) this.anchors.set(node.anchor, measured);
    return measured;
  }

  private visitPairs(
    map: YAMLMap.Parsed,
    path: FieldPath,
    visitChild: (child: ParsedNode | null, step: string) => ParsedNode,
  ): void {
    const names = new Set<string>();
    let name = '';
    let isReported = false;
    map.items = map.items.filter((pair) => {
      const offset = pair.key?.range[0] ?? map.range[0];
      if (names.size > 0 && isDigitGroup(pair)) {
        const message = 'inside { } a comma ends a value; write the number without separators, such as 10000';
        if (!isReported) this.suspectValues.push({ offset, path: [...path, name], message });
        isReported = true;
        return false;
      }
      isReported = false;
      pair.key = visitChild(pair.key, '');
      if (isMap(pair.key) || isSeq(pair.key))
        throw new YamlMistake(offset, "a field's name must be text; is this a template that was not filled in?");
      name = isScalar(pair.key) ? String(pair.key.value) : '';
      if (names.has(name) && !(isScalar(pair.key) && pair.key.source === '<<')) {
        const hint = path.length === 0 ? '; between two resources, put a line of ---' : '';
        throw new YamlMistake(offset, `the field "${name}" is given twice${hint}`);
      }
      names.add(name);
      pair.value = visitChild(pair.value, name);
      return true;
    });
  }

  private follow({ source, range: [offset] }: Alias.Parsed, path: FieldPath): Measured {
    const target = this.anchors.get(source);
    if (target === undefined) {
      const hint = 'an anchor does not reach past ---, and text that starts with * needs quotes';
      throw new YamlMistake(offset, `no anchor &${source} stands before this alias; ${hint}`);
    }
    if (target === 'open') throw new YamlMistake(offset, `the anchor &${source} refers to itself`);
    if (path.length + target.height > MAX_NESTING) throw new YamlMistake(offset, TOO_DEEP);
    this.aliasedValues += target.size;
    if (this.aliasedValues > MAX_ALIASED_VALUES)
      throw new YamlMistake(offset, 'the aliases of this file expand to more than a million values');
    return target;
  }
}
