import { afterEach, expect, test } from 'vitest';
import { eventually, startSentinel, stopAll, type RedisSentinel } from '../../support/index.js';
import { audit } from '../audit.js';
import { codesOf, FULL_CYCLE, msUntilNormal, NORMAL, untilStoreUp } from '../redis-support.js';
import { startTraffic, startTrafficStack } from '../traffic.js';

afterEach(stopAll);

const FAULTS = {
  'is killed': ({ master }: RedisSentinel) => master.kill(),
  freezes: ({ master }: RedisSentinel) => master.freeze(),
  // The old master goes on taking writes for some seconds, all of which are lost.
  'is replaced while it runs': ({ sentinels, name }: RedisSentinel) =>
    eventually(() => sentinels[0].client.call('SENTINEL', 'FAILOVER', name)),
};

test.each(Object.keys(FAULTS))('when the master %s, its successor is in use within 5 s', async (fault) => {
  const group = await startSentinel();
  const stack = await startTrafficStack({ redis: group, args: ['--store-timeout', '300ms'] });
  const traffic = await startTraffic(stack);
  await traffic.next(FULL_CYCLE / 2);

  await FAULTS[fault](group);
  const { client } = group.replica;
  await eventually(() => client.set('writable', ''), { what: 'the promotion', timeoutMs: 60_000 });
  const [promotedAt, keys] = [performance.now(), await client.dbsize()];
  await eventually(async () => (await client.dbsize()) > keys + 2, { what: 'charges on the new master' });
  const recoveryMs = performance.now() - promotedAt + (await msUntilNormal(traffic));
  console.log(`the master ${fault}: normal after ${recoveryMs.toFixed()} ms`);
  expect(recoveryMs).toBeLessThan(5000);

  // A master that wakes still believes that it is one.
  await group.master.thaw();
  await untilStoreUp(stack, 1);
  const afterwards = await traffic.next(FULL_CYCLE);
  expect(codesOf(afterwards)).toEqual(NORMAL);
  const { admittedUncharged } = await audit(await traffic.stop(), client, { outages: 1, losses: 1 });
  expect(admittedUncharged.filter((entry) => afterwards.includes(entry))).toEqual([]);
});
