import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createAdminApp } from '../../../src/admin/app.js';
import { Chain } from '../../../src/admission/chain.js';
import { createReplica } from '../../../src/admission/replica.js';
import { silentLog } from '../../../src/common/log.js';
import { SecretCipher } from '../../../src/consumers/secret-cipher.js';
import { StoreUnavailableError } from '../../../src/store/store.js';
import { resource, startCluster, startRedis } from '../../support/index.js';
import { authenticator, load, policy, rawRequest, tokenFor } from '../admission/support.js';
import { openMemoryStore, openRedisStore, type TimedStore } from '../store/stores.js';

const MONTH = { name: 'month', algorithm: 'FixedWindow', limit: 3, window: 'month', history: 3 };

async function openBill(limits: object[], { store, time }: TimedStore = openMemoryStore()) {
  const clock = () => time.nowMs;
  const settings = { clock, log: silentLog, cipher: new SecretCipher(), trustedHops: 0, storeStaleMs: Infinity };
  const replica = createReplica({ store, ...settings });
  const chainOf = (limits: object[]) => {
    const authenticators = [authenticator('sso'), resource('Authenticator', 'keys', { apiKey: {} })];
    const routes = ['sso', 'keys'].map((name) =>
      policy(name, { match: [{ paths: [`/${name}`] }], authenticators: [name], quota: { limits } }),
    );
    return new Chain(load([...authenticators, ...routes]), replica);
  };
  let chain = chainOf(limits);
  await replica.follower.sync();
  const app = await createAdminApp({ token: 'token', version: '0', chain: () => chain });
  const admin = (method: any, url: string, body?: object) =>
    app.inject({ method, url, body, headers: { authorization: 'Bearer token' } });
  const get = async (url: string) => (await admin('GET', url)).json();
  const setTime = (iso: string) => (time.nowMs = Date.parse(iso));

  async function send(path: string, token: string, iso: string, times: number) {
    setTime(iso);
    for (let i = 0; i < times; i++) await chain.check(rawRequest(path, { token }));
  }

  return {
    store,
    admin,
    get,
    setTime,
    reload: (limits: object[]) => (chain = chainOf(limits)),
    call: async (sub: string, iso: string, times = 1, claims = {}) =>
      send('/sso', await tokenFor({ sub, exp: 4e9, ...claims }), iso, times),
    async consumer(id: string, spec: object = {}) {
      await admin('PUT', `/v1/consumers/${id}`, spec);
      const { key } = (await admin('POST', `/v1/consumers/${id}/keys`, { authenticator: 'keys' })).json();
      return (iso: string, times = 1) => send('/keys', key, iso, times);
    },
    /** Follows the pages. `between` runs after each. */
    async rows(query = '', size = 100, between?: () => unknown) {
      const rows: any[] = [];
      for (let cursor: string | undefined = ''; cursor !== undefined; await between?.()) {
        const page = await get(`/v1/usage?name=month&limit=${size}&${query}${cursor}`);
        expect(page.rows?.length, page.detail).toBeLessThanOrEqual(size);
        rows.push(...page.rows);
        cursor = page.nextCursor && `&cursor=${page.nextCursor}`;
      }
      return rows;
    },
  };
}

const brief = (rows: any[]) => rows.map(({ caller, from, used }) => `${caller} ${from.slice(0, 10)} ${used}`).sort();

describe.each([
  ['the in-process store', undefined],
  ['Redis', startRedis],
  ['Cluster', startCluster],
])('pages on %s', (_, start) => {
  let url: string | undefined;
  beforeAll(async () => {
    const deployment = await start?.();
    url = deployment?.url;
    return () => deployment?.stop();
  });

  test('hold each row once, wherever they are cut, while callers join', { timeout: 120_000 }, async () => {
    const timed = url === undefined ? openMemoryStore() : await openRedisStore(url);
    onTestFinished(() => timed.store.close());
    const bill = await openBill([{ ...MONTH, limit: 100 }], timed);
    const expected: string[] = [];
    for (const day of ['2026-01-06', '2026-01-07', '2026-01-09']) {
      for (let i = 0; i < 20; i++) {
        await bill.call(`c${i}`, `${day}T10:00:00Z`);
        expected.push(`c${i} ${day} 1`);
      }
    }
    let joined = 0;
    const join = () => bill.call(`new${joined++}`, '2026-01-09T11:00:00Z');
    for (const size of [7, 48]) {
      const rows = brief(await bill.rows('by=day', size, join));
      expect(rows.filter((row) => row.startsWith('c'))).toEqual(expected.sort());
      expect(new Set(rows).size).toBe(rows.length);
    }
    expect(brief(await bill.rows('by=day&caller=c7', 1))).toEqual(expected.filter((row) => row.startsWith('c7 ')));
  });
});

describe('a period', () => {
  test("is printed with every column, in the limit's time zone", async () => {
    const bill = await openBill([{ ...MONTH, timeZone: 'Europe/Paris' }]);
    await bill.call('alice', '2026-02-28T23:30:00Z', 5);
    const times = { from: '2026-03-01T00:00:00+01:00', to: '2026-04-01T00:00:00+02:00' };
    const counts = { used: 3, unsettled: 0, included: 3, over: 0, refused: 2 };
    expect(await bill.rows()).toEqual([{ caller: 'alice', plan: null, limit: 'month', ...times, ...counts }]);
    expect(await bill.rows('from=2026-03-01&to=2026-03-02')).toHaveLength(1);
    expect(await bill.rows('from=2026-03-01T00:00:00Z')).toEqual([]);
  });

  test.each([
    ['still configured', [MONTH]],
    ['removed', []],
  ])('is previous for exactly as long as the next is open, with the limit %s', async (_, limits) => {
    const bill = await openBill([MONTH]);
    await bill.call('january', '2026-01-10T00:00:00Z');
    await bill.call('february', '2026-02-10T00:00:00Z');
    bill.reload(limits);
    for (const [now, callers] of [
      ['2026-02-28T23:59:59.999Z', ['january']],
      ['2026-03-01T00:00:00Z', ['february']],
      ['2026-03-31T23:59:59.999Z', ['february']],
      ['2026-04-01T00:00:00Z', []],
    ] as const) {
      bill.setTime(now);
      expect(
        (await bill.rows('period=previous')).map(({ caller }) => caller),
        now,
      ).toEqual(callers);
    }
  });

  test("is each consumer's own under an anchor", async () => {
    const bill = await openBill([{ ...MONTH, anchor: 'Consumer' }]);
    const late = await bill.consumer('late', { since: '2025-12-31T00:00:00Z' });
    const mid = await bill.consumer('mid', { since: '2025-12-15T00:00:00Z' });
    await late('2026-02-10T00:00:00Z');
    await mid('2026-02-20T00:00:00Z', 2);
    bill.setTime('2026-03-30T23:00:00Z');
    expect(brief(await bill.rows('period=previous'))).toEqual(['late 2026-01-31 1', 'mid 2026-02-15 2']);
    bill.setTime('2026-03-31T00:00:00Z');
    expect(brief(await bill.rows('period=previous'))).toEqual(['mid 2026-02-15 2']);
  });

  test('that ends between two pages stays the one that is reported', async () => {
    const bill = await openBill([MONTH]);
    for (const caller of ['a', 'b', 'c']) await bill.call(caller, '2026-01-31T23:59:59Z');
    const rows = await bill.rows('period=current', 1, () => bill.setTime('2026-02-01T00:00:01Z'));
    expect(brief(rows)).toEqual(['a 2026-01-01 1', 'b 2026-01-01 1', 'c 2026-01-01 1']);
  });

  test('is in the range in which it starts, and in no other', async () => {
    const bill = await openBill([MONTH]);
    for (const day of ['01-10', '01-20', '02-10']) await bill.call('a', `2026-${day}T12:00:00Z`);
    expect(brief(await bill.rows('to=2026-01-15'))).toEqual(['a 2026-01-01 2']);
    expect(brief(await bill.rows('from=2026-01-15'))).toEqual(['a 2026-02-01 1']);
    expect(brief(await bill.rows('from=2026-01-15&by=day'))).toEqual(['a 2026-01-20 1', 'a 2026-02-10 1']);
    expect(brief(await bill.rows('from=2026-01-15&by=day&period=previous'))).toEqual(['a 2026-01-20 1']);
  });
});

test.each([
  ['text', 'acme & co'],
  ['a number', 42],
  ['a list', ['a', 1]],
  ['text that is too long to store', 'x'.repeat(300)],
])('a caller whose key is %s is found by its printed name', async (_, org) => {
  const bill = await openBill([{ ...MONTH, key: 'identity.claims.org' }]);
  await bill.call('a', '2026-01-10T00:00:00Z', 2, { org });
  await bill.call('b', '2026-01-10T00:00:00Z', 1, { org: 'other' });
  const row = (await bill.rows()).find(({ used }) => used === 2);
  expect(await bill.rows(`caller=${encodeURIComponent(row.caller)}`)).toEqual([row]);
  expect(await bill.rows('caller=%22other%22')).toEqual([]);
});

test("a consumer's bill outlives a reset and its deletion, and holds no subject of the same name", async () => {
  const bill = await openBill([MONTH, { ...MONTH, name: 'by_id', key: 'identity.id' }]);
  const acme = await bill.consumer('acme');
  await acme('2026-01-10T00:00:00Z', 2);
  await bill.call('acme', '2026-01-10T00:00:00Z');
  const current = await bill.get('/v1/consumers/acme/usage?period=current');
  expect(current).toMatchObject({ limits: expect.any(Array), period: 'current' });
  expect(current.rows.filter(({ limit }: any) => limit === 'month')).toMatchObject([{ used: 2 }]);
  expect(current.rows.map(({ limit }: any) => limit)).toContain('by_id');
  await bill.admin('DELETE', '/v1/consumers/acme/usage');
  await bill.admin('DELETE', '/v1/consumers/acme');
  bill.setTime('2026-02-02T00:00:00Z');
  const previous = await bill.get('/v1/consumers/acme/usage?period=previous');
  expect(previous).toEqual({ consumer: 'acme', period: 'previous', rows: current.rows });
  expect(await bill.get('/v1/consumers/nobody/usage?period=previous')).toMatchObject({ status: 404 });
});

test.each([
  ['/v1/usage', 'name: is required'],
  ['/v1/usage?name=mont', 'there is no limit "mont"'],
  ['/v1/usage?name=hour', 'keeps no history'],
  ['/v1/usage?name=month&top=3', 'top: unknown'],
  ['/v1/usage?name=month&period=last', 'period:'],
  ['/v1/usage?name=month&period=current&period=previous', 'period:'],
  ['/v1/usage?name=month&from=03/04/2026', 'from: must be a date'],
  ['/v1/usage?name=month&from=2026-02-30', 'from: must be a date'],
  ['/v1/usage?name=month&to=2026-02-01T00:00:00', 'to: must be a date'],
  ['/v1/usage?name=month&from=2026-02-01&to=2026-02-01', 'to: must be later'],
  ['/v1/usage?name=month&caller=', 'caller:'],
  ['/v1/usage?name=month&cursor=abc', 'cursor: must be the nextCursor'],
  ['/v1/usage?name=month&limit=month', 'limit: must be a whole number'],
  ['/v1/consumers/acme/usage?perod=previous', 'perod: unknown'],
  ['/v1/consumers/acme/usage?period=last', 'period:'],
])('%s is refused', async (url, detail) => {
  const bill = await openBill([MONTH, { name: 'hour', limit: 1, window: '1h' }]);
  expect(await bill.get(url)).toMatchObject({ status: 400, detail: expect.stringContaining(detail) });
});

test('a store that cannot answer gives 503, not an empty page', async () => {
  const bill = await openBill([MONTH]);
  vi.spyOn(bill.store.counters.history, 'list').mockRejectedValue(new StoreUnavailableError('Redis is away'));
  expect(await bill.get('/v1/usage?name=month')).toMatchObject({ status: 503 });
});
