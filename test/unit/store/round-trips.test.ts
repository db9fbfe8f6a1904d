import { expect, test } from 'vitest';
import { ALGORITHMS } from '../../../src/store/counters.js';
import { openRig, policy, SETTLE, sso } from '../quota/rig.js';
import { eventually, startRedis, startTcpProxy } from '../../support/index.js';
import { openRedisStore } from './stores.js';

const proxy = await startTcpProxy(await startRedis());
const limits = ALGORITHMS.map((algorithm, i) => ({
  name: `l${i}`,
  algorithm,
  limit: 99,
  window: '1h',
  settle: SETTLE,
}));
const rig = await openRig(
  [sso({ singleUse: true }), policy([...limits.slice(1), { ...limits[0], key: "'everybody'" }])],
  await openRedisStore(proxy.url),
);

/** The commands on the wire. An idle link asks the time, so a count that met such a probe is made again. */
function sentDuring(work: () => Promise<unknown>) {
  return eventually(async () => {
    await rig.call({ cost: 0 });
    proxy.resetCounts();
    await work();
    const commands = [...proxy.sent().matchAll(/\*\d+\r\n\$\d+\r\n([a-z]+)\r\n/gi)].map(([, name]) => name);
    return !commands.includes('time') && { commands, roundTrips: proxy.roundTrips() };
  });
}

test.each([
  [1, 200],
  [100, 429],
])('a warm check with three limits and a single-use token is one round trip (cost %i)', async (cost, status) => {
  const check = async () => expect(await rig.call({ cost })).toMatchObject({ status });
  expect(await sentDuring(check)).toEqual({ commands: ['evalsha'], roundTrips: 1 });
});

test('checks that arrive together share it', async () => {
  const checks = () => Promise.all(Array.from({ length: 10 }, () => rig.call()));
  expect(await sentDuring(checks)).toEqual({ commands: ['evalsha'], roundTrips: 1 });
});
