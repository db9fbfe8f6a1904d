import { describe, expect, test } from 'vitest';
import { ALGORITHMS } from '../../../src/store/counters.js';
import { eventually, startRedis, startTcpProxy, tally } from '../../support/index.js';
import { openRig } from '../quota/rig.js';
import { openRedisStore } from '../store/stores.js';
import { ask, callOf, domain, refund, report, rule } from './support.js';

const redis = await startRedis();

/** Two replicas on one Redis. The first can lose it. */
async function openPair(rules: object[], rest?: object) {
  const resources = [domain(rules, rest)];
  const proxy = await startTcpProxy(redis);
  const timed = await openRedisStore(proxy.url);
  const direct = await openRedisStore(redis.url, { prefix: timed.prefix });
  const switchTo = (up: boolean) => {
    proxy[up ? 'restore' : 'cut']();
    return eventually(() => timed.store.isUp() === up, { intervalMs: 2 });
  };
  const [rig, other] = [await openRig(resources, timed), await openRig(resources, direct)];
  return { rig, other, cut: () => switchTo(false), restore: () => switchTo(true) };
}

describe.each(ALGORITHMS)('a %s', (algorithm) => {
  test('counts concurrent calls on two replicas exactly', async () => {
    const { rig, other } = await openPair([rule('user', { algorithm, limit: 50 }), rule('all', { limit: 1000 })]);
    const calls = Array.from({ length: 200 }, (_, i) => [rig, other][i % 2]!.rateLimit(callOf(['all', 'user=a'])));
    expect(tally((await Promise.all(calls)).map(({ result }) => result))).toEqual({ ok: 50, over_limit: 150 });
    await Promise.all(Array.from({ length: 40 }, (_, i) => ask([rig, other][i % 2]!, [report('user=b', 3)])));
    expect(await ask(rig, [report('all', 0), report('user=b', 0)])).toBe('over_limit 50 120!');
  });

  test('without Redis, follows each onStoreFailure, and writes its reports back', async () => {
    const { rig, other, cut, restore } = await openPair([
      rule('local', { algorithm }),
      rule('allow', { algorithm, onStoreFailure: 'Allow' }),
      rule('deny', { algorithm, onStoreFailure: 'Deny' }),
      rule('audit', { algorithm, onStoreFailure: 'Deny', action: 'Audit' }),
    ]);
    await ask(rig, ['local=a', 'allow=a'], 8);
    await cut();
    expect(await ask(rig, ['local=a', 'deny=a'])).toBe('unavailable');
    expect(await ask(rig, ['local=a', 'allow=a', 'audit=a'], 2)).toBe('ok 10 10 -');
    expect(await ask(rig, ['local=a'])).toBe('over_limit 10!');
    expect(await ask(rig, ['allow=a'])).toMatch(/^ok/);
    expect(await ask(rig, [refund('local=a', 5)])).toBe('ok 10');

    expect(await ask(rig, [report('local=b', 25)])).toBe('over_limit 25!');
    expect(await ask(rig, [report('allow=b', 25)])).toBe('ok 25');
    expect(await ask(rig, [report('deny=b', 0)])).toBe('unavailable');
    expect(await ask(rig, [report('deny=b', 7), 'local=c'])).toBe('unavailable');

    await restore();
    // A bucket is written back no further than to empty.
    const large = algorithm === 'TokenBucket' ? 10 : 25;
    const reads = ['local=a', 'local=b', 'allow=b', 'deny=a', 'deny=b', 'local=c'].map((each) => report(each, 0));
    await eventually(async () => {
      const { statuses } = await other.rateLimit(callOf(reads));
      expect(statuses.map(({ shown }) => shown!.used)).toEqual([10, large, large, 0, 7, 0]);
    });
  });
});

test('without Redis, a domain on trial refuses nothing, and an unavailable call keeps no quota', async () => {
  const rules = [rule('quota', {}, { quotaMode: true }), rule('deny', { onStoreFailure: 'Deny' })];
  const [trial, enforced] = [await openPair(rules, { action: 'Warn' }), await openPair(rules)];
  await Promise.all([trial.cut(), enforced.cut()]);
  expect(await ask(trial.rig, ['deny=a'])).toBe('ok 1');
  expect(await ask(enforced.rig, ['quota=a', 'deny=a'])).toBe('unavailable');
  expect(await ask(enforced.rig, ['quota=a'])).toBe('ok 1');
});
