import type { LineMistakes } from '../../src/admin/transfer/mistakes.js';
import { sha256Hex } from '../../src/common/digest.js';
import type { Mistake } from '../../src/registry/refusal.js';
import { ATTRIBUTE_PREFIX } from './columns.js';
import type { Entry, Value } from './entries.js';

const KEY_COLUMNS = ['key', 'sha256', 'key_name', 'key_scopes', 'authenticator'];
const COLUMN_OF_KEY_FIELD: Record<string, string> = {
  name: 'key_name',
  scopes: 'key_scopes',
  authenticator: 'authenticator',
};
/** The end of a shorter key would give away too much of it. */
const MIN_LENGTH_FOR_LAST4 = 16;

interface Key {
  readonly row: number;
  readonly column: 'key' | 'sha256';
  /** What is sent to the server. The key itself is not among it. */
  readonly fields: { sha256: string; last4?: string; authenticator?: Value; name?: Value; scopes?: Value };
}

interface Customer {
  readonly row: number;
  /** By column, the value and the first row that gives it. */
  readonly profile: Map<string, { value: Value; row: number }>;
  readonly keys: Key[];
}

function agree(a: Value | undefined, b: Value | undefined): boolean {
  if (typeof a !== 'object' || typeof b !== 'object') return a === b;
  return a.length === b.length && a.every((item) => b.includes(item));
}

/** Gathers the rows of each id into one change to that consumer. */
export class Customers {
  private readonly byId = new Map<Value | undefined, Customer>();
  private readonly byRow = new Map<number | undefined, Customer>();
  private readonly keysByAlias = new Map<string, Key>();

  constructor(private readonly mistakes: LineMistakes) {}

  get keyCount(): number {
    return this.keysByAlias.size;
  }

  add(entry: Entry): void {
    const { row, values } = entry;
    let customer = this.byId.get(values.get('id'));
    if (customer === undefined) {
      customer = { row, profile: new Map(), keys: [] };
      this.byId.set(values.get('id'), customer);
      this.byRow.set(row, customer);
    }
    for (const [field, value] of values) {
      if (KEY_COLUMNS.includes(field)) continue;
      const first = customer.profile.get(field);
      if (first === undefined) customer.profile.set(field, { value, row });
      else if (!agree(first.value, value))
        this.mistakes.add({ line: row, field, message: `disagrees with row ${first.row}, which has the same id` });
    }
    const key = this.keyOf(entry);
    if (key) this.addKey(customer, key);
  }

  /** Gives the lines of an import. Each consumer's line has the number of its first row, and the others are empty. */
  toLines(): string[] {
    const lines: string[] = [];
    for (const { row, profile, keys } of this.byId.values()) {
      const fields: Record<string, Value> = {};
      const attributes: Record<string, Value> = {};
      for (const [column, { value }] of profile) {
        if (column.startsWith(ATTRIBUTE_PREFIX)) attributes[column.slice(ATTRIBUTE_PREFIX.length)] = value;
        else fields[column] = value;
      }
      while (lines.length < row - 1) lines.push('');
      lines.push(JSON.stringify({ kind: 'ConsumerPatch', ...fields, attributes, apiKeys: keys.map((k) => k.fields) }));
    }
    return lines;
  }

  /** Moves a mistake in one of those lines to the row and column that it came from. */
  locate(mistake: Mistake): Mistake {
    const customer = this.byRow.get(mistake.line);
    const [, index, keyField = ''] = /^apiKeys(?:\[(\d+)\]\.?(\w*))?/.exec(mistake.field ?? '') ?? [];
    const key = mistake.field === 'apiKeys' ? customer?.keys.at(-1) : customer?.keys[Number(index)];
    if (key) return { ...mistake, line: key.row, field: COLUMN_OF_KEY_FIELD[keyField] ?? key.column };
    const field = mistake.field?.replace(/\[\d+\]$/, '');
    return { ...mistake, line: customer?.profile.get(field ?? '')?.row ?? mistake.line, field };
  }

  private keyOf({ row, values }: Entry): Key | undefined {
    const plain = values.get('key') as string | undefined;
    const given = values.get('sha256') as string | undefined;
    const sha256 = plain === undefined ? given : sha256Hex(plain);
    if (sha256 === undefined) {
      for (const field of ['key_name', 'key_scopes'].filter((column) => values.has(column)))
        this.mistakes.add({ line: row, field, message: 'needs a key or a sha256 in its row' });
      return undefined;
    }
    if (given !== undefined && given !== sha256)
      this.mistakes.add({ line: row, field: 'sha256', message: 'is not the SHA-256 of the key in its row' });
    const fields = {
      sha256,
      last4: plain !== undefined && plain.length >= MIN_LENGTH_FOR_LAST4 ? plain.slice(-4) : undefined,
      authenticator: values.get('authenticator'),
      name: values.get('key_name'),
      scopes: values.get('key_scopes'),
    };
    return { row, column: plain === undefined ? 'sha256' : 'key', fields };
  }

  private addKey(customer: Customer, key: Key): void {
    const { row: line, fields } = key;
    const alias = `${String(fields.authenticator ?? '')}:${fields.sha256}`;
    const first = this.keysByAlias.get(alias);
    if (first === undefined) {
      this.keysByAlias.set(alias, key);
      customer.keys.push(key);
    } else if (!customer.keys.includes(first)) {
      this.mistakes.add({ line, field: key.column, message: `row ${first.row} gives this key to another id` });
    } else {
      const message = `disagrees with row ${first.row}, which has the same key`;
      for (const name of ['name', 'scopes'] as const)
        if (!agree(first.fields[name], fields[name])) this.mistakes.add({ line, field: `key_${name}`, message });
    }
  }
}
