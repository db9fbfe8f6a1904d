import { expect, onTestFinished, test } from 'vitest';
import { AmendmentQueue } from '../../../src/quota/amendment-queue.js';
import { NothingChargedError, StoreUnavailableError } from '../../../src/store/store.js';
import { eventually, startRedis, startTcpProxy } from '../../support/index.js';
import { openRedisStore } from '../store/stores.js';
import { billed, DAY, periodsOf } from './history-support.js';
import { openRig, policy, SETTLE } from './rig.js';

const redis = await startRedis();

async function openBreakable(limit: object = {}, timeoutMs = 10_000) {
  const proxy = await startTcpProxy(redis);
  const timed = await openRedisStore(proxy.url, { timeoutMs });
  onTestFinished(() => timed.store.close());
  const switchTo = (up: boolean) => {
    proxy[up ? 'restore' : 'cut']();
    return eventually(() => timed.store.isUp() === up, { intervalMs: 2 });
  };
  const rig = await openRig([policy([billed({ window: 'day', ...limit })])], timed);
  const hasHistory = async () => (await redis.client.keys(`${timed.prefix}:*:history:*`)).length > 0;
  return { ...rig, prefix: timed.prefix, proxy, hasHistory, cut: () => switchTo(false), restore: () => switchTo(true) };
}

test('what an outage admitted and refused is billed in its own period, even one that has ended', async () => {
  const rig = await openBreakable();
  await rig.call({ cost: 4 });
  await rig.cut();
  expect(await rig.statuses(4, { cost: 3 })).toEqual([200, 200, 429, 429]);
  rig.advance(DAY);
  await rig.call({ cost: 2 });
  rig.advance(DAY);
  await redis.client.script('FLUSH');
  await rig.restore();
  expect(await periodsOf(rig)).toMatchObject([
    { used: 10, refused: 2 },
    { used: 2, refused: 0 },
  ]);
  expect(rig.unbilled).toEqual({});
});

test.each([{ action: 'Audit' }, { onStoreFailure: 'Allow' }])(
  'with %o, an outage bills units over the limit',
  async (limit) => {
    const rig = await openBreakable(limit);
    await rig.cut();
    await rig.statuses(4, { cost: 4 });
    await rig.restore();
    expect(await periodsOf(rig)).toMatchObject([{ used: 16, over: 6 }]);
  },
);

test('the true costs that come during an outage are billed afterwards, once each', async () => {
  const rig = await openBreakable({ settle: SETTLE });
  const before = await rig.call();
  await rig.cut();
  const [during, failed] = [await rig.call({ cost: 4 }), await rig.call(), await rig.call({ cost: 2 })];
  await rig.settle(before.ticket, 200);
  await rig.settle(during.ticket, 200, { 'x-cost': '20' });
  await rig.settle(failed.ticket, 503);
  await rig.restore();
  await rig.settle(during.ticket, 200, { 'x-cost': '20' });
  expect(await periodsOf(rig)).toMatchObject([{ used: 21, unsettled: 2, over: 11 }]);
});

test.each([0, 1])('a settlement may overtake its reservation, in a day with %i earlier calls', async (earlier) => {
  const rig = await openBreakable({ settle: SETTLE });
  const direct = await openRedisStore(redis.url, { prefix: rig.prefix });
  const other = await openRig([policy([billed({ window: 'day', settle: SETTLE })])], direct);
  if (earlier) await rig.settle((await rig.call()).ticket, 200);
  await rig.cut();
  await other.settle((await rig.call({ cost: 4 })).ticket, 200, { 'x-cost': '6' });
  await rig.restore();
  await rig.meter.close(10_000);
  expect(await periodsOf(other)).toMatchObject([{ used: 6 + earlier, unsettled: 0 }]);
});

test('a replica that stops during an outage says how many units it could not bill', async () => {
  const rig = await openBreakable({ settle: SETTLE });
  await rig.cut();
  await rig.call({ cost: 2 });
  await rig.settle((await rig.call()).ticket, 200, { 'x-cost': '30' });
  expect(await rig.meter.close(200)).toBe(32);
});

test('units whose period is no longer kept are counted as unbilled', async () => {
  const rig = await openBreakable();
  await rig.cut();
  await rig.call({ cost: 4 });
  rig.advance(3 * DAY);
  await rig.restore();
  expect(await periodsOf(rig)).toEqual([]);
  expect(rig.unbilled).toEqual({ rejected: 4 });
});

test.each([
  ['Local', 200, 3],
  ['Deny', 503, 0],
])('with onStoreFailure %s, a charge whose reply is lost is billed as it was answered', async (mode, status, used) => {
  const rig = await openBreakable({ onStoreFailure: mode }, 2000);
  await rig.call({ cost: 0 });
  rig.proxy.dropReplies();
  const reply = rig.call({ cost: 3 });
  await eventually(rig.hasHistory, { intervalMs: 2 });
  await rig.cut();
  await rig.restore();
  expect((await reply).status).toBe(status);
  await eventually(() => rig.unbilled.reply_lost === 3);
  expect(await periodsOf(rig)).toMatchObject([{ used }]);
});

function queueOver(failures: Error[], maxQueued?: number) {
  const [applied, unbilled] = [[], []];
  const amend = async (amendments) => {
    if (failures.length > 0) throw failures.shift()!;
    return amendments.map(({ used }) => applied.push(used) > 0);
  };
  const counters = { partitionOf: () => 0, history: { amend } };
  const queue = new AmendmentQueue(counters as never, (...report) => unbilled.push(report), maxQueued);
  const post = (...units: [caller: string, used: number][]) =>
    queue.post(
      units.map(([callerHash, used]) => ({
        ...{ name: 'calls', counter: { callerHash, id: 'id', limit: 10 }, used, unsettled: 0, refused: 0 },
        date: { fromMs: 0, toMs: DAY, dayFromMs: 0, dayToMs: DAY },
      })),
    );
  return { queue, post, applied, unbilled };
}

test('after a call that may have run, only a refund is sent again', async () => {
  const { queue, post, applied, unbilled } = queueOver([new StoreUnavailableError('no reply')]);
  await post(['a', 5], ['b', -2]);
  await queue.close(10_000);
  expect({ applied, unbilled }).toEqual({
    applied: [-2],
    unbilled: [
      ['reply_lost', 5],
      ['reply_lost', 2],
    ],
  });
});

test('a full queue adds to the callers that it holds, keeps room for refunds, and counts the rest', async () => {
  const { queue, post, applied, unbilled } = queueOver([new NothingChargedError('away')], 1);
  await post(['a', 5], ['b', 7], ['a', 1], ['c', -2]);
  await queue.close(10_000);
  expect({ applied, unbilled }).toEqual({ applied: [6, -2], unbilled: [['full', 7]] });
});
