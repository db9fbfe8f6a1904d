import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { observe } from '../e2e/admin/many-consumers.js';
import { cli, consumerWithKey } from '../e2e/admin/support.js';
import { inParallel, resource, startCluster, startRedis, startTollgate, tempDir } from '../support/index.js';
import { openRig, policy } from '../unit/quota/rig.js';
import { openRedisStore } from '../unit/store/stores.js';

const CALLERS = 100_000;
const MONTH = { name: 'month', algorithm: 'FixedWindow', limit: 1_000_000, window: 'month', history: 12 };
const CONFIG = [
  resource('Authenticator', 'keys', { apiKey: {} }),
  resource('AdmissionPolicy', 'api', { authenticators: ['keys'], quota: { limits: [MONTH] } }),
];

/** Each ceiling is close to what its process needs when idle, so one that held the whole report would die. */
const SERVER_ENV = { NODE_OPTIONS: '--max-old-space-size=64 --max-semi-space-size=2' };
const COMMAND_ENV = { NODE_OPTIONS: '--max-old-space-size=24 --max-semi-space-size=2' };

test.each([
  ['Redis', startRedis],
  ['a Cluster', startCluster],
])('a report on 100,000 callers streams from %s while checks go on', { timeout: 1_200_000 }, async (name, start) => {
  const redis = await start();
  onTestFinished(async () => void (await redis.stop()));
  const timed = await openRedisStore(redis.url, { prefix: 'tollgate', testClock: undefined });
  timed.time.nowMs = Date.now();
  const rig = await openRig([policy([MONTH])], timed);
  const costOf = (i: number) => 1 + (i % 97);
  await inParallel(CALLERS, 200, async (i) => {
    await rig.call({ claims: { sub: `customer-${i}` }, cost: costOf(i) });
  });

  const tollgate = await startTollgate({ config: CONFIG, env: SERVER_ENV, redis });
  const { key } = await consumerWithKey(tollgate, 'regular');
  const file = join(tempDir(), 'bill.csv');
  const figures = await observe(tollgate, key, async () => {
    const args = ['report', '--limit', 'month', '--from', '2020-01-01', '--format', 'csv', '--output', file];
    const { code, stderr } = await cli(tollgate, args, { env: COMMAND_ENV });
    expect(code, stderr).toBe(0);
  });
  console.table({ [name]: figures });

  const rows = readFileSync(file, 'utf8')
    .split('\n')
    .filter((line) => line.startsWith('customer-'))
    .map((line) => line.split(','));
  expect(rows).toHaveLength(CALLERS);
  expect(new Set(rows.map(([caller]) => caller)).size).toBe(CALLERS);
  expect(rows.filter((cells) => Number(cells[5]) !== costOf(Number(cells[0]!.split('-')[1])))).toEqual([]);
});
