import { hash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { readSheet, type SheetOptions } from '../../../cmd/spreadsheet/sheet.js';

const KEY = 'tgk_0123456789abcdefWXYZ';

function read(file: string | Buffer, options?: SheetOptions) {
  const lines = readSheet(Buffer.from(file), options).customers.toLines();
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}

const sheetWith = (column: string, cell: string) => `id,${column}\nacme,"${cell.replaceAll('"', '""')}"\n`;
const idSheet = (id: string) => `id,plan\n"${id.replaceAll('"', '""')}",free\n`;
const latin = (text: string) => Buffer.from(text, 'latin1');

describe('a file', () => {
  const PLAIN = 'id,plan,attributes.name\n0042,free,"Café, Ltd"\nb,pro,x\n';
  const utf16 = Buffer.from(`\ufeff${PLAIN.replace(/,(?! )/g, '\t')}`, 'utf16le');

  test.each<[string, string | Buffer]>([
    ['a byte-order mark and CRLF', `\ufeff${PLAIN.replaceAll('\n', '\r\n')}`],
    ['CR alone, and none at the end', PLAIN.trim().replaceAll('\n', '\r')],
    ['semicolons', PLAIN.replace(/,(?! )/g, ';')],
    ['a sep= line', `sep=|\n${PLAIN.replace(/,(?! )/g, '|')}`],
    ['UTF-16 and tabs', utf16],
    ['big-endian UTF-16', Buffer.from(utf16).swap16()],
    ['Windows-1252', latin(PLAIN)],
    ['a title, empty rows and empty columns', `Our "customers",,\n\n${PLAIN.replaceAll('\n', ',,\n,,,,\n')}`],
    ['other spellings and padding', ' ID , Plan ,attributes.name\n="0042", Free , "Café, Ltd" \n\u200bb\u00a0,pro,x\n'],
    ['a repeated header', PLAIN.replace('b,', 'id,plan,attributes.name\nb,')],
  ])('with %s reads alike', (_, file) => {
    expect(read(file)).toEqual([
      { kind: 'ConsumerPatch', id: '0042', plan: 'free', attributes: { name: 'Café, Ltd' }, apiKeys: [] },
      { kind: 'ConsumerPatch', id: 'b', plan: 'pro', attributes: { name: 'x' }, apiKeys: [] },
    ]);
  });

  test('with tabs keeps the place of an empty cell', () => {
    const [a] = read('plan\tid\tscopes\tattributes.a\tattributes.b\n\t"a"\t\t\tx\n');
    expect(a).toEqual({ kind: 'ConsumerPatch', id: 'a', attributes: { b: 'x' }, apiKeys: [] });
  });

  test('may mark text with a formula that is not quoted', () => {
    expect(read('id,plan\n="0042",free\n')[0].id).toBe('0042');
  });

  test('that is not Unicode is taken only where it reads as Western text, or its encoding is given', () => {
    expect(readSheet(latin('id\n\x80 caf\xe9\n')).notes).toEqual([expect.stringContaining('"€ café"')]);
    const russian = latin('id\n\xcf\xf0\xe8\xe2\xe5\xf2\n');
    expect(() => read(russian)).toThrow('row 2, column id: is not UTF-8');
    expect(read(russian, { encoding: 'windows-1251' })[0].id).toBe('Привет');
    expect(() => read(latin('id\ncaf\x8e\n'))).toThrow('row 2, column id: is not UTF-8');
    expect(() => read(Buffer.concat([Buffer.from('id\nÖl\n'), latin('caf\xe9\n')]))).toThrow('row 2, column id');
  });

  test.each([
    ['PK\x03\x04…', 'is a workbook'],
    ['acme,free\n', 'no column named id'],
    ['id,plan\n', 'no rows'],
    ['acme,free\nid,plan\nzeta,pro\n', 'row 1 stands above the header in row 2'],
    ['id,suspend\na,true\n', 'row 1, column B: "suspend" is not a column (did you mean "suspended"?)'],
    ['id,plan,Plan\na,b,c\n', 'row 1, column C: column B is plan too'],
    ['ID,ATTRIBUTES.TIER\na,b\n', 'row 1, column B: "ATTRIBUTES.TIER" was capitalised'],
    ['id,attributes.__proto__\na,b\n', 'is not a column'],
    ['id,scopes\na,read,write\n', 'row 2, column C: has a value but no heading'],
    ['id,plan\n\na,"free\nb,pro\n', 'row 3, column B: opens a quote'],
    ['id,plan\na,"free"x\n', 'row 2, column B: has a stray quote'],
    ['id,attributes.a\na,"two\nlines"\n,x\n', 'row 3, column id: is empty'],
    ['id,plan\na,free\nTotal,\n', 'row 3: looks like a total'],
    ['id,plan\na,free\n,\nExported on Monday,\n', 'row 4: looks like a total or a note'],
    ['id,key,key_scopes\na,tgk_01', 'row 2: has too few cells'],
  ])('%j is refused', (file, message) => expect(() => read(file)).toThrow(message));
});

describe('a cell', () => {
  test.each(['0042', '1e5', '12345678901234567', '1.5', 'TRUE', 'Acme Ltd', '10.0.0.1', "'t Hooft"])(
    'keeps the id %s',
    (id) => expect(read(idSheet(id))[0].id).toBe(id),
  );

  test.each([
    ['1.23457E+15', 'scientific'],
    ['1,23457E+15', 'scientific'],
    ['12345678901234500', 'rounded'],
    ['42.0', 'formatted as a number'],
    ['1,234,567', 'formatted as a number'],
    ['1-Mar', 'turned into a date'],
    ['#REF!', 'error'],
    ['=A1', 'formula'],
    ['NULL', 'no value'],
  ])('refuses the id %s, unless it is marked as text', (id, cause) => {
    expect(() => read(idSheet(id))).toThrow(new RegExp(`row 2, column id: .*${cause}`));
    expect(read(idSheet(`="${id}"`))[0].id).toBe(id);
  });

  test('may end in zeros where its column shows that no digit was lost', () => {
    expect(read('id\n12345678901234500\n12345678901234501\n')).toHaveLength(2);
  });

  test.each<[string, string, SheetOptions?]>([
    ['2026-03-04', '2026-03-04T00:00:00Z'],
    ['2026/3/4 9:30', '2026-03-04T09:30:00Z'],
    ['2026-03-04 09:30:00.123456+02', '2026-03-04T07:30:00.123Z'],
    ['2026-03-04T00:30:00-05:30', '2026-03-04T06:00:00Z'],
    ['25/03/2026', '2026-03-25T00:00:00Z'],
    ['3/25/2026 12:05\u202fAM', '2026-03-25T00:05:00Z'],
    ['04.03.2026', '2026-03-04T00:00:00Z'],
    ['4-Mar-26', '2026-03-04T00:00:00Z'],
    ['Wednesday, March 4, 2026 1:00 PM', '2026-03-04T13:00:00Z'],
    ['03/04/2026', '2026-04-03T00:00:00Z', { dateOrder: 'dmy' }],
    ['3/4/26', '2026-03-04T00:00:00Z', { dateOrder: 'mdy' }],
  ])('reads the date %s', (cell, since, options) => {
    expect(read(sheetWith('since', cell), options)[0].since).toBe(since);
  });

  test.each([
    ['since', '03/04/2026', '03/04/2026 is ambiguous'],
    ['since', '25/03/26', '25/03/26 is ambiguous'],
    ['since', '46085', 'is a number'],
    ['since', '2026-02-30', 'is a date or time that does not exist'],
    ['since', '4 Mai 2026', 'is a date or time that does not exist'],
    ['since', '2026-03-04 09:30 EST', 'is not a date'],
    ['since', '1899-12-30', 'is before 1970'],
    ['suspended', 'maybe', 'must be true or false'],
    ['scopes', '“read”', 'must be scopes'],
    ['sha256', 'abc', 'must be 64 hex digits'],
    ['key', 'N/A', 'stands for no value'],
    ['key', 'revoked', 'is a note'],
    ['key', 'tgk_****WXYZ', 'is a note or a masked key'],
    ['key', `Bearer ${KEY}`, 'must be the key alone'],
    ['key_scopes', 'read', 'needs a key'],
  ])('refuses the %s %s', (column, cell, message) => {
    expect(() => read(sheetWith(column, cell))).toThrow(`row 2, column ${column}: ${message}`);
  });

  test('reads booleans and lists as they are typed', () => {
    const suspended = (cell: string) => read(sheetWith('suspended', cell))[0].suspended;
    expect(['TRUE', 'yes', '1', 'WAHR', 'False', 'n', '0', 'FAUX'].map(suspended).map(Number).join('')).toBe(
      '11110000',
    );
    for (const cell of ['a b:c', 'a, b:c', 'a;b:c', 'a\nb:c', '["a","b:c"]', '{a,b:c}'])
      expect(read(sheetWith('scopes', cell))[0].scopes).toEqual(['a', 'b:c']);
    expect(read(sheetWith('scopes', '[]'))[0].scopes).toEqual([]);
  });

  test('that is empty gives no field', () => {
    expect(read('id,plan,suspended,scopes,key,attributes.a\nacme,,,,,\n')).toEqual([
      { kind: 'ConsumerPatch', id: 'acme', attributes: {}, apiKeys: [] },
    ]);
  });

  test('that was read on an assumption gets a note', () => {
    const { notes } = readSheet(Buffer.from('Title\nid;since;attributes.seats\na;2026-03-04 09:30;1,200\n'));
    expect(notes.join('\n')).toMatch(/row 2 names the columns.*\n.*UTC\n.*1,200 is kept as text/);
  });
});

describe('the rows of one id', () => {
  test('become one change, which holds no plain key', () => {
    const other = hash('sha256', 'other');
    const rows = [`a,read write,${KEY},,prod,`, 'b,,,,,', `a,write read,,${other.toUpperCase()},dash,read`];
    const [a] = read(['id,scopes,key,sha256,Key Name,keyScopes', ...rows, rows[0]].join('\n'));
    expect(a.apiKeys).toEqual([
      { sha256: hash('sha256', KEY), last4: 'WXYZ', name: 'prod' },
      { sha256: other, name: 'dash', scopes: ['read'] },
    ]);
  });

  test.each([
    ['id,plan\na,free\nb,pro\na,pro\n', 'row 4, column plan: disagrees with row 2'],
    [`id,key\na,${KEY}\nb,${KEY}\n`, 'row 3, column key: row 2 gives this key to another id'],
    [`id,key,key_scopes\na,${KEY},read\na,${KEY},\n`, 'row 3, column key_scopes: disagrees with row 2'],
    [`id,key,sha256\na,${KEY},${'0a'.repeat(32)}\n`, 'row 2, column sha256: is not the SHA-256'],
  ])('must agree: %j', (file, message) => expect(() => read(file)).toThrow(message));
});

test('no mistake quotes a key, in whichever column it stands', () => {
  for (const file of [`id,key\na,"${KEY}`, `id,key\na,${KEY}"`, `id,since,suspended,sha256\na${`,${KEY}`.repeat(4)}\n`])
    expect(() => read(file)).toThrow(expect.objectContaining({ message: expect.not.stringContaining(KEY) }));
});
