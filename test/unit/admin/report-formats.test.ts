import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { formatReport, type FormatName } from '../../../cmd/report/formats.js';
import { topRows } from '../../../cmd/report/top.js';

const times = { from: '2026-01-01T00:00:00Z', to: '2026-02-01T00:00:00Z' };
const counts = { used: 1200, unsettled: 0, included: 1000, over: 200, refused: 0 };
const row = (caller: string, rest = {}) => ({ caller, plan: 'pro', limit: 'month', ...times, ...counts, ...rest });

async function* pagesOf(...pages: (ReturnType<typeof row>[] | Error)[]) {
  for (const page of pages) {
    if (page instanceof Error) throw page;
    yield page;
  }
}

async function print(format: FormatName, ...pages: Parameters<typeof pagesOf>) {
  const result = { text: '', failed: false };
  try {
    for await (const text of formatReport(pagesOf(...pages), format)) result.text += text;
  } catch {
    result.failed = true;
  }
  return result;
}

describe('in CSV', () => {
  const callerOf = async (caller: string) => parse((await print('csv', [row(caller)])).text)[1]![0];
  const formulas = ['=1+1', '+49301234', '-1', '@SUM(A1)', '  =1+1', '\t=1', '\r=1', '＝1+1', '\u200b=1'];
  const numbers = ['0042', '1e5', '1.10', '1,5', '108234567890123456789', '50%', '$5', '(5)', ' 42'];
  const others = ['03/04/2026', '2026-01-05', '1-2', '10:30', '9 pm', 'MARCH1', '1-Sep', 'true', '#N/A', "'quoted"];

  test.each([...formulas, ...numbers, ...others])('%j is marked as text', async (caller) => {
    expect(await callerOf(caller)).toBe(`'${caller}`);
  });

  test.each(['acme', '42', 'a@b.example', '3m', 'auth0|5f7c', '7f3a-91bc', 'marta', 'a,"b"\n=c', 'Müller 株式会社'])(
    '%j is left as it is',
    async (caller) => expect(await callerOf(caller)).toBe(caller),
  );

  test('a name cannot be split at a semicolon', async () => {
    expect((await print('csv', [row('a;=1+1')])).text).toContain('\n"a;=1+1",pro,month,');
  });

  test('a byte order mark comes once, if it is asked for', async () => {
    let text = '';
    for await (const part of formatReport(pagesOf([row('Café')], [row('b')]), 'csv', { bom: true })) text += part;
    expect(text.split('\ufeff')).toEqual(['', expect.stringMatching(/^caller,/)]);
  });

  test('there is one heading, with or without rows', async () => {
    const heading = 'caller,plan,limit,from,to,used,unsettled,included,over,refused\n';
    const line = (caller: string) => `${caller},pro,month,${times.from},${times.to},1200,0,1000,200,0\n`;
    expect((await print('csv', [])).text).toBe(heading);
    expect((await print('csv', [], [row('a')], [], [row('b')])).text).toBe(heading + line('a') + line('b'));
  });
});

test('JSON is one list, however the pages fall', async () => {
  const rows = [row('a\n'), row('=b'), row('\u202ec')];
  expect(JSON.parse((await print('json', [], rows.slice(0, 2), [], rows.slice(2))).text)).toEqual(rows);
  expect(JSON.parse((await print('json', [])).text)).toEqual([]);
});

test('a table escapes what would control the terminal', async () => {
  expect((await print('table', [row('\x1b[2Ja')])).text).toMatch(/\n\\u001b\[2Ja +pro +month .* 1,200 /);
});

test.each(['table', 'csv', 'json'] as const)('a report as %s that fails does not look whole', async (format) => {
  const { text, failed } = await print(format, [row('a')], new Error('lost'));
  expect([failed, text.trimEnd().split('\n').at(-1)]).toEqual([true, expect.stringContaining('INCOMPLETE')]);
  if (format !== 'table') expect(() => (format === 'csv' ? parse(text) : JSON.parse(text))).toThrow();
  expect(await print(format, [], new Error('lost'))).toEqual({ text: '', failed: true });
});

test('the top rows come from all pages, largest first and then by name', async () => {
  const pages = [7, 1, 9, 3, 2, 7, 0, 8].map((refused, i) => [row(`c${9 - i}`, { refused })]);
  const { value } = await topRows(pagesOf(...pages), 3, 'refused').next();
  expect(value.map(({ caller }: any) => caller)).toEqual(['c7', 'c2', 'c4']);
});
