import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { ALGORITHMS } from '../../../src/store/counters.js';
import { openRig, policy, SETTLE, sso } from '../quota/rig.js';
import { startCluster, startRedis, startSentinel, startValkey, type RedisServer } from '../../support/index.js';
import { limit, type Open } from './contract/backend.js';
import { countingContract } from './contract/counting.js';
import { planChangeContract } from './contract/plan-changes.js';
import { rateLimitContract } from './contract/rate-limit-calls.js';
import { settlingContract } from './contract/settling.js';
import { singleUseContract } from './contract/single-use.js';
import { timingContract } from './contract/timing.js';
import { openRedisStore } from './stores.js';

type Deployment = { url: string; masters: RedisServer[]; stop(): Promise<unknown> };

const alone = (server: RedisServer) => ({ ...server, masters: [server] });
const DEPLOYMENTS: [string, () => Promise<Deployment>][] = [
  ['Redis', () => startRedis().then(alone)],
  ['Valkey', () => startValkey().then(alone)],
  ['Sentinel', () => startSentinel({ downAfterMs: 60_000 }).then((group) => ({ ...group, masters: [group.master] }))],
  ['Cluster', () => startCluster()],
];

function contract(open: Open) {
  for (const part of [countingContract, timingContract, settlingContract, planChangeContract, singleUseContract])
    part(open);
  rateLimitContract(open);
}

describe('the in-process store', () => contract((resources) => openRig(resources)));

describe.each(DEPLOYMENTS)('%s', (_, start) => {
  let deployment: Deployment;
  beforeAll(async () => {
    deployment = await start();
    return () => deployment.stop();
  });

  async function openStore(options = {}) {
    const timed = await openRedisStore(deployment.url, options);
    onTestFinished(() => timed.store.close());
    return timed;
  }

  /** Each key's expiry as an instant, or -1. The records, which are kept for good, are left out. */
  async function expiries(pattern: string) {
    const found = deployment.masters.map(async ({ client }) => {
      const keys = (await client.keys(pattern)).filter((key) => !key.includes('{records}'));
      return Promise.all(keys.map(async (key) => ({ key, atMs: Number(await client.call('PEXPIRETIME', key)) })));
    });
    return (await Promise.all(found)).flat();
  }

  contract(async (resources) => openRig(resources, await openStore()));

  test.each(ALGORITHMS)(
    "on Redis's own clock, a %s expires soon after it is empty, and not before",
    async (algorithm) => {
      const timed = await openStore({ testClock: undefined });
      timed.time.nowMs = Date.now();
      const rig = await openRig(
        [sso({ singleUse: true }), policy([limit(algorithm, { window: '1000d', settle: SETTLE })])],
        timed,
      );
      await rig.settle((await rig.call({ cost: 2 })).ticket, 503);
      await rig.settle((await rig.call()).ticket, 200, { 'x-cost': '30' });
      const { counter, resetAtMs } = (await rig.call({ cost: 0 })).decision.usages[0]!;
      const { atMs } = (await expiries(`${timed.prefix}:*:${counter.id}`))[0]!;
      expect(atMs).toBeGreaterThan(resetAtMs);
      expect(atMs).toBeLessThan(resetAtMs + counter.windowMs / 10);
    },
  );

  test('every key that the suite has left has an expiry', async () => {
    const keys = await expiries('*');
    expect(keys.length).toBeGreaterThan(3);
    expect(keys.filter(({ atMs }) => atMs === -1)).toEqual([]);
  });
});
