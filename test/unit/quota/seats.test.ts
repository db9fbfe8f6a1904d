import { describe, expect, onTestFinished, test } from 'vitest';
import { readTicket } from '../../../src/quota/ticket.js';
import { eventually, startCluster, startRedis, startTcpProxy, startValkey, tally } from '../../support/index.js';
import { openMemoryStore, openRedisStore, type TimedStore } from '../store/stores.js';
import { load, openRig, policy, SETTLE, type Reply } from './rig.js';

const seats = (rest: object = {}) => ({ name: 'open', algorithm: 'Concurrency', limit: 2, lease: '60s', ...rest });
const day = { name: 'day', algorithm: 'FixedWindow', limit: 10, window: '1d' };
const redis = await startRedis();

async function open(resources: Parameters<typeof openRig>[0], timed?: TimedStore) {
  const rig = await openRig(resources, timed);
  const ticketOf = ({ decision }: Reply) => rig.meter.seats.ticketFor(decision.usages, rig.ticketKey())!;
  const report = (ticket: string, ended: boolean) => rig.meter.seats.report([{ ticket, ended }], rig.ticketKey());
  return {
    ...rig,
    ticketOf,
    report,
    end: (reply: Reply) => report(ticketOf(reply), true),
    renew: (reply: Reply) => report(ticketOf(reply), false),
    held: async () => (await rig.call({ dryRun: true })).used.open,
  };
}

const STORES: [string, string | undefined][] = [
  ['the in-process store', undefined],
  ['Redis', redis.url],
  ['Valkey', (await startValkey()).url],
  ['Cluster', (await startCluster()).url],
];

describe.each(STORES)('on %s', (_, url) => {
  async function start(limits: object[], rest = {}) {
    const timed = url ? await openRedisStore(url) : openMemoryStore();
    onTestFinished(() => timed.store.close());
    return open([policy(limits, rest)], timed);
  }

  test('a request takes one seat whatever it costs, and its end frees only that seat', async () => {
    const rig = await start([seats()]);
    const first = await rig.call({ cost: 500 });
    await rig.call({ cost: 0 });
    expect(first.headers).toMatchObject({
      'x-open-ratelimit-remaining': '1',
      'ratelimit-policy': '"open";q=2;qu="concurrent-requests"',
      ratelimit: '"open";r=1',
    });
    expect(await rig.call()).toMatchObject({ status: 429, code: 'quota_exceeded', retryAfter: 1 });
    expect((await rig.call({ claims: { sub: 'bob' } })).status).toBe(200);
    await rig.end(first);
    await rig.end(first);
    expect(await rig.statuses(2)).toEqual([200, 429]);
  });

  test('simultaneous checks get exactly the seats that there are', async () => {
    const rig = await start([seats({ limit: 7 })]);
    const replies = await Promise.all(Array.from({ length: 50 }, () => rig.call()));
    expect(tally(replies.map(({ status }) => status))).toEqual({ 200: 7, 429: 43 });
  });

  test.each([{}, { key: "'everyone'" }])('seats and other limits are charged all or none: %j', async (key) => {
    const rig = await start([seats({ limit: 1 }), { ...day, ...key }]);
    expect(await rig.call({ cost: 11 })).toMatchObject({ status: 429, used: { open: 0, day: 0 } });
    await rig.call();
    expect(await rig.call()).toMatchObject({ status: 429, used: { open: 1, day: 1 } });
  });

  test('a seat lasts for hours while it is renewed, and for one lease after that', async () => {
    const rig = await start([seats()]);
    const [stream] = [await rig.call(), await rig.call()];
    for (let turn = 0; turn < 150; turn++) {
      rig.advance(59_000);
      await rig.renew(stream);
    }
    rig.advance(59_999);
    expect(await rig.held()).toBe(1);
    rig.advance(1);
    expect(await rig.held()).toBe(0);
    await rig.renew(stream);
    expect(await rig.held()).toBe(1);
  });

  test('seats outlive an edit of the size and the lease', async () => {
    const rig = await start([seats()]);
    await rig.statuses(2);
    rig.reload([policy([seats({ limit: 3, lease: '15s' })])]);
    expect(await rig.statuses(2)).toEqual([200, 429]);
    rig.advance(15_000);
    expect(await rig.held()).toBe(2);
  });

  test('a request that a policy answers itself takes no seat', async () => {
    const rig = await start([seats({ limit: 1 })], { respond: { json: 'quota.open.remaining' } });
    expect(await rig.statuses(3)).toEqual([200, 200, 200]);
  });

  test('a check waits for a seat, and the history counts each request once', async () => {
    const rig = await start([seats({ limit: 1 }), { ...day, history: 1 }]);
    const first = await rig.call();
    rig.meter.seatWait.maxMs = 30;
    expect((await rig.call()).status).toBe(429);
    rig.meter.seatWait.maxMs = 60_000;
    const waiting = [rig.call(), rig.call()];
    // There is one seat, so only one check may wait for it.
    expect((await Promise.race(waiting)).status).toBe(429);
    await rig.end(first);
    expect(tally((await Promise.all(waiting)).map(({ status }) => status))).toEqual({ 200: 1, 429: 1 });
    const history = await rig.store.counters.history.read('day', first.decision.identity!.callerHash);
    expect(history!.periods).toMatchObject([{ used: 2, refused: 2 }]);
  });
});

test('an altered ticket frees nothing, and neither kind of ticket passes for the other', async () => {
  const rig = await open([policy([seats(), { ...day, settle: SETTLE }])]);
  const reply = await rig.call();
  const ticket = rig.ticketOf(reply);
  for (const text of ['', ticket.slice(0, -1), ticket.replace('.', '.A'), reply.ticket]) await rig.report(text, true);
  expect(await rig.held()).toBe(1);
  expect(readTicket(ticket, rig.ticketKey(), rig.time.nowMs)).toBeUndefined();
});

test('a full in-process store still frees the seats that it could not hold', async () => {
  const rig = await open([policy([seats({ limit: 1 })])], openMemoryStore(1));
  await rig.call({ claims: { sub: 'bob' } });
  await rig.end(await rig.call());
  expect(await rig.statuses(2)).toEqual([200, 429]);
});

describe('without Redis', () => {
  async function start(onStoreFailure: string, timeoutMs = 10_000) {
    const proxy = await startTcpProxy(redis);
    const timed = await openRedisStore(proxy.url, { timeoutMs });
    onTestFinished(() => timed.store.close());
    const switchTo = (up: boolean) => {
      proxy[up ? 'restore' : 'cut']();
      return eventually(() => timed.store.isUp() === up, { intervalMs: 5 });
    };
    return { ...(await open([policy([seats({ onStoreFailure })])], timed)), proxy, switchTo };
  }

  test.each([
    ['Local', [200, 200, 429]],
    ['Allow', [200, 200, 200]],
    ['Deny', [503, 503, 503]],
  ])('%s gives %j', async (mode, statuses) => {
    const rig = await start(mode);
    await rig.switchTo(false);
    expect(await rig.statuses(3)).toEqual(statuses);
  });

  test('local seats are freed, and Redis later learns what ended and what is still open', async () => {
    const rig = await start('Local');
    const before = await rig.call();
    await rig.switchTo(false);
    await rig.end(before);
    for (let call = 0; call < 5; call++) await rig.end(await rig.call());
    const stream = await rig.call();
    expect(stream.status).toBe(200);
    await rig.switchTo(true);
    await eventually(async () => (await rig.held()) === 0);
    await rig.renew(stream);
    expect(await rig.held()).toBe(1);
  });

  test('more ends than one round of retries takes all reach Redis when it is back', async () => {
    const rig = await start('Deny');
    const subjects = Array.from({ length: 1200 }, (_, i) => `caller-${i}`);
    const replies = await Promise.all(subjects.map((sub) => rig.call({ claims: { sub } })));
    const results: string[] = [];
    rig.meter.seats.onResult = (result) => void results.push(result);
    await rig.switchTo(false);
    await Promise.all(replies.map(rig.end));
    expect(results).toEqual([]);
    await rig.switchTo(true);
    await eventually(() => results.length === replies.length);
    expect(tally(results)).toEqual({ freed: replies.length });
  });

  test('a seat whose reply was lost is given back', async () => {
    const rig = await start('Deny', 1000);
    await rig.end(await rig.call());
    const results: string[] = [];
    rig.meter.seats.onResult = (result) => void results.push(result);
    rig.proxy.dropReplies();
    expect((await rig.call()).status).toBe(503);
    await rig.switchTo(false);
    await rig.switchTo(true);
    await eventually(() => results.length > 0);
    expect(await rig.held()).toBe(0);
  });
});

test.each([
  [seats({ window: '1m' }), 'window: does not go with Concurrency'],
  [seats({ cost: '2' }), 'cost: does not go with Concurrency'],
  [seats({ settle: 'cost' }), 'settle: does not go with Concurrency'],
  [seats({ burst: 2 }), 'burst: needs algorithm: TokenBucket'],
  [seats({ lease: '10ms' }), 'lease: must be at least 1s'],
  [{ ...day, lease: '1m' }, 'lease: needs algorithm: Concurrency'],
  [{ name: 'day', limit: 1 }, 'window: is required'],
])('%j is refused', (limit, message) => {
  expect(() => load([policy([limit])])).toThrow(message);
});
