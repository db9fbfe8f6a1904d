import { expect, test } from 'vitest';
import { revocationId } from '../../src/authn/revocation.js';
import { CONFIG, ENV, outcome, SSO_SECRET, succeed } from '../e2e/admin/support.js';
import { eventually, shippedNodeOptions, signToken, startRedis, startTollgate } from '../support/index.js';
import type { Tollgate } from '../support/index.js';

const MB = 2 ** 20;
const BATCH = 5000;

const answerTo = async (tollgate: Tollgate, sub: string) =>
  outcome(tollgate, '/sso', await signToken(SSO_SECRET, { sub, iat: 1 }));

/** A Redis that holds revocations of `user-0` and onwards. They are written directly, since an import takes minutes. */
async function storeWith(count: number) {
  const redis = await startRedis();
  const first = await startTollgate({ config: CONFIG, env: ENV, redis });
  const { revokedAt } = await succeed(first, 'POST', '/v1/revocations', { authenticator: 'sso', subject: 'user-0' });
  await first.stop();
  const [rows] = await redis.client.keys('*:revocations');
  async function add(subjects: string[], expiresAt?: string) {
    const targets = subjects.map((subject) => ({ authenticator: 'sso', subject }));
    const all = targets.map((target) => ({ id: revocationId(target), ...target, revokedAt, expiresAt }));
    await redis.client.hset(rows!, ...all.flatMap((row) => [row.id, JSON.stringify(row)]));
    await redis.client.zadd(`${rows}:ids`, ...all.flatMap(({ id }) => [0, id]));
  }
  for (let from = 0; from < count; from += BATCH)
    await add(Array.from({ length: BATCH }, (_, i) => `user-${from + i}`));
  return {
    redis,
    add,
    /** A replica that finds its place in the change feed gone reads everything again. */
    loseFeed: () => redis.client.del(rows!.replace(/revocations$/, 'changes')),
    async start(NODE_OPTIONS: string) {
      const tollgate = await startTollgate({
        config: CONFIG,
        env: { ...ENV, NODE_OPTIONS },
        redis,
        waitForReady: false,
      });
      await eventually(async () => expect(await tollgate.probe('/readyz')).toBe(200), { timeoutMs: 120_000 });
      return tollgate;
    },
  };
}

test('700,000 revocations load, and load again, in the heap of the image', async () => {
  const { add, loseFeed, start } = await storeWith(700_000);
  await add(['expired'], '2001-01-01T00:00:00.000Z');
  const tollgate = await start(shippedNodeOptions());
  await add(['late']);
  await loseFeed();
  await eventually(
    async () => {
      expect(await answerTo(tollgate, 'late')).toBe('token_revoked');
    },
    { timeoutMs: 60_000 },
  );
  // A write is answered only once the replica has caught up.
  await succeed(tollgate, 'POST', '/v1/revocations', { authenticator: 'sso', subject: 'last' });

  for (let i = 0; i < 700_000; i += 7001) expect(await answerTo(tollgate, `user-${i}`)).toBe('token_revoked');
  expect(await answerTo(tollgate, 'expired')).toBe('ok');
  const { value } = await tollgate.metrics();
  const residentMB = Math.round(value('process_resident_memory_bytes') / MB);
  console.log(`${residentMB} MB resident, ${value('process_cpu_seconds_total').toFixed(1)} s of CPU`);
  expect(residentMB).toBeLessThan(256);
  expect(value('tollgate_revocations')).toBe(700_002);
});

test('a replica with too small a heap for the store starts, and admits no revoked token', async () => {
  const { redis, start } = await storeWith(700_000);
  const tollgate = await start('--max-old-space-size=64 --max-semi-space-size=2');
  const { value } = await tollgate.metrics();
  expect(value('tollgate_revocations_overflow')).toBe(1);
  expect(value('tollgate_revocations')).toBe(value('tollgate_revocations_max'));

  const sample = Array.from({ length: 200 }, (_, i) => `user-${i * 3499}`);
  for (const sub of sample) {
    expect(await answerTo(tollgate, sub)).toBe('token_revoked');
    expect(await answerTo(tollgate, `not-${sub}`)).toBe('ok');
  }
  const refused = await tollgate.admin('POST', '/v1/revocations', { authenticator: 'sso', subject: 'one-more' });
  expect(refused.json).toMatchObject({ status: 409, detail: expect.stringContaining('heap.oldSpaceMb') });

  await redis.kill();
  const answers = await Promise.all(sample.map((sub) => answerTo(tollgate, sub)));
  expect(new Set(answers)).toEqual(new Set(['token_revoked', 'unavailable']));
});
