import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { repoPath, resource, startRedis, startTollgate, tempDir, type Tollgate } from '../../support/index.js';
import { cli, consumerWithKey, outcome } from './support.js';

/** The window starts when the consumer is created, so no period ends during a test. */
const MONTH = { name: 'month', algorithm: 'FixedWindow', limit: 3, window: 'month', anchor: 'Consumer', history: 2 };
const CONFIG = [
  resource('Authenticator', 'keys', { apiKey: {}, defaultPlan: 'basic' }),
  resource('Plan', 'basic', { limits: [MONTH] }),
  resource('AdmissionPolicy', 'api', { authenticators: ['keys'] }),
];

let tollgate: Tollgate;
const report = (...args: string[]) => cli(tollgate, ['report', '--limit', 'month', ...args]);

beforeAll(async () => {
  tollgate = await startTollgate({ config: CONFIG, redis: await startRedis() });
  for (const [id, calls] of Object.entries({ acme: 5, '0042': 1, globex: 4 })) {
    const { key } = await consumerWithKey(tollgate, id);
    for (let i = 0; i < calls; i++) await outcome(tollgate, '/', key);
  }
});

test('the report says who is throttled', async () => {
  const { code, stdout } = await report('--top', '2', '--sort', 'refused');
  const lines = stdout.trimEnd().split('\n');
  expect([code, lines.map((line) => line.split(/ +/).toSpliced(3, 2).join(' '))]).toEqual([
    0,
    [
      'CALLER PLAN LIMIT USED UNSETTLED INCLUDED OVER REFUSED',
      'acme basic month 3 0 3 0 2',
      'globex basic month 3 0 3 0 1',
    ],
  ]);
});

test('the report writes CSV to a file', async () => {
  const file = join(tempDir(), 'bill.csv');
  const result = await report('--format', 'csv', '--caller', '0042', '--by', 'day', '--from', '2020-01-01', '-o', file);
  expect(result).toEqual({ code: 0, stdout: '', stderr: `wrote 1 row to ${file}\n` });
  expect(readFileSync(file, 'utf8')).toMatch(/^caller,.*\n'0042,basic,month,[^,]+,[^,]+,1,0,3,0,0\n$/);
});

test('a script can print after a report', async () => {
  const command = ['sh', '-c', '"$@" && echo after', 'sh', process.execPath, repoPath('dist/cmd/tollgate.js')];
  const { code, stdout } = await cli(tollgate, ['report', '--limit', 'month', '--json'], { command });
  expect([code, stdout]).toEqual([0, expect.stringMatching(/\]\nafter\n$/)]);
});

test('usage shows the period that is asked for', async () => {
  const usage = (period: string) => cli(tollgate, ['usage', 'acme', '--period', period]);
  expect((await usage('current')).stdout).toMatch(/^acme +basic +month .* 3 +0 +3 +0 +2$/m);
  expect(await usage('previous')).toEqual({ code: 0, stdout: '', stderr: expect.stringContaining('previous period') });
});

test.each([
  [['--limit', 'mnth'], '--limit: there is no limit "mnth"'],
  [['--from', '03/04/2026'], '--from: must be a date'],
  [['--sort', 'refused'], '--sort goes with --top'],
  [['--top', '0'], 'It must be from 1'],
  [['--json', '--format', 'csv'], 'disagree'],
])('report %j is refused', async (args, message) => {
  expect(await report(...args)).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(message) });
});

test('a report whose second page fails is marked, and replaces no file', async () => {
  const { rows } = (await tollgate.admin('GET', '/v1/usage?name=month')).json;
  const failing = createServer((request, response) => {
    if (request.url!.includes('cursor=')) response.writeHead(503).end('{"detail":"Redis is away"}');
    else response.end(JSON.stringify({ rows, nextCursor: 'next' }));
  });
  await new Promise<void>((resolve) => failing.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void failing.close());
  const args = ['--format', 'csv', '--admin-url', `http://127.0.0.1:${(failing.address() as AddressInfo).port}`];

  const stderr = 'tollgate: the report is not whole: Redis is away\n';
  expect(await report(...args)).toEqual({ code: 1, stderr, stdout: expect.stringMatching(/\n"INCOMPLETE.*\n$/) });
  expect(await report(...args, '--top', '1')).toEqual({ code: 1, stderr, stdout: '' });
  const dir = tempDir({ 'bill.csv': 'earlier' });
  expect(await report(...args, '-o', join(dir, 'bill.csv'))).toEqual({ code: 1, stderr, stdout: '' });
  expect([readdirSync(dir), readFileSync(join(dir, 'bill.csv'), 'utf8')]).toEqual([['bill.csv'], 'earlier']);
});
