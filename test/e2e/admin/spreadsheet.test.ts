import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { resource, startRedis, startTollgate, tempDir, type Tollgate } from '../../support/index.js';
import { cli, CONFIG, ENV, exported, outcome, succeed } from './support.js';

let tollgate: Tollgate;
beforeAll(async () => {
  const config = [
    resource('Authenticator', 'keys', { apiKey: {} }),
    resource('Plan', 'free', { limits: [{ name: 'hour', limit: 10, window: '1h' }] }),
    resource('Plan', 'pro', { limits: [{ name: 'hour', limit: 1000, window: '1h' }] }),
    resource('AdmissionPolicy', 'api', { authenticators: ['keys'] }),
  ];
  tollgate = await startTollgate({ config, redis: await startRedis() });
});

const importSheet = (input: string, ...flags: string[]) => cli(tollgate, ['import', '-', ...flags], { input });
const stored = async () => (await exported(tollgate)).replace(/^.*\n/, '');

test('a sheet adds consumers and keys, and changes nothing the second time', async () => {
  const file = join(tempDir(), 'customers.csv');
  const rows = [
    '\ufeffid;plan;since;scopes;suspended;key;key_name;key_scopes;attributes.zip',
    '0042;pro;15.01.2026;read write;FALSCH;legacy-key-number-0001;production;;01067',
    '0042;pro;15.01.2026;read write;FALSCH;legacy-key-number-0002;dashboard;read;01067',
  ];
  writeFileSync(file, rows.join('\r\n'));
  const empty = await stored();
  expect((await cli(tollgate, ['import', file, '--dry-run'])).stdout).toContain('nothing was written');
  expect(await stored()).toBe(empty);

  expect(await cli(tollgate, ['import', file])).toMatchObject({ code: 0, stdout: 'imported 1 consumer and 2 keys\n' });
  expect(await succeed(tollgate, 'GET', '/v1/consumers/0042')).toMatchObject({
    plan: 'pro',
    since: '2026-01-15T00:00:00Z',
    attributes: { zip: '01067' },
    apiKeys: [
      { authenticator: 'keys', name: 'production', last4: '0001' },
      { name: 'dashboard', scopes: ['read'] },
    ],
  });
  expect(await outcome(tollgate, '/', 'legacy-key-number-0002')).toBe('ok');

  const first = await stored();
  expect((await cli(tollgate, ['import', file])).code).toBe(0);
  expect(await stored()).toBe(first);
  expect(first).not.toContain('legacy-key');
});

test('a sheet of ids and plans changes only plans', async () => {
  const rest = { suspended: true, scopes: ['read'], attributes: { seats: 5 }, overrides: [{ name: 'hour', limit: 7 }] };
  await succeed(tollgate, 'PUT', '/v1/consumers/late', { plan: 'free', ...rest });
  await importSheet('id,key,key_scopes\nlate,key-of-late,read\n');
  expect((await importSheet('id,plan\nlate,pro\n')).code).toBe(0);
  expect((await importSheet('id,key,key_scopes,suspended\nlate,key-of-late,,\n')).code).toBe(0);
  expect(await succeed(tollgate, 'GET', '/v1/consumers/late')).toMatchObject({
    plan: 'pro',
    ...rest,
    apiKeys: [{ scopes: ['read'] }],
  });
});

test('a mistake that only the server can see is named by row and column, and no batch is written', async () => {
  await importSheet('id,key\nowner,taken-key\n');
  const before = await stored();
  const good = `id,plan,key\n${Array.from({ length: 2000 }, (_, i) => `c${i},free,key-${i}\n`).join('')}`;
  const { code, stderr } = await importSheet(`${good}c0,free,taken-key\nlast,,\nlast,gold,\n`);
  expect(code).toBe(1);
  expect(stderr).toContain('row 2002, column key: the consumer "owner" has this key');
  expect(stderr).toContain('row 2004, column plan: there is no Plan "gold"');
  expect(await stored()).toBe(before);

  expect(JSON.parse((await importSheet(good, '--json')).stdout)).toEqual({
    consumers: 2000,
    keys: 2000,
    written: true,
  });
  expect(await outcome(tollgate, '/', 'key-1999')).toBe('ok');
});

test('where several authenticators take keys, a row must name one', async () => {
  const several = await startTollgate({ config: CONFIG, env: ENV });
  const run = (input: string) => cli(several, ['import', '-'], { input });
  expect((await run('id,key\na,some-key\n')).stderr).toMatch(/row 2, column authenticator: .*pair/);
  expect((await run('id,key,authenticator\na,some-key,pair\n')).code).toBe(0);
  expect(await outcome(several, '/pair', 'some-key')).toBe('ok');
});
