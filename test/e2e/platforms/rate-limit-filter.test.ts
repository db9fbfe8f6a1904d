import { beforeAll, describe, expect, test } from 'vitest';
import {
  connectionManager,
  ENVOY_VERSIONS,
  eventually,
  fixedEntry,
  fromHeader,
  limitedRoute,
  resource,
  startRateLimitEnvoy,
  startTollgate,
  startUpstream,
  upstreamReply,
  type Answer,
  type Envoy,
  type Tollgate,
  type Upstream,
} from '../../support/index.js';
import { VERSIONS } from './support.js';

const rule = (key: string, limit: object, rest = {}) => ({
  entries: [{ key }],
  limits: [{ name: key, limit: 10, window: '1h', ...limit }],
  ...rest,
});

const CONFIG = resource('RateLimitDomain', 'edge', {
  descriptors: [
    rule('user', { limit: 2 }, { name: 'for each user' }),
    rule('team', { limit: 3, window: '1d' }),
    rule('bucket', { algorithm: 'TokenBucket', burst: 4 }),
    rule('budget', {}),
    { entries: [{ key: 'route', value: 'any' }, { key: 'text' }], limits: [{ name: 'text', limit: 1, window: '1h' }] },
  ],
});

const budget = (rest: object) => ({ actions: [fromHeader('budget')], ...rest });
const override = { dynamic_metadata: { metadata_key: { key: 'test', path: [{ key: 'limit' }] } } };
const ROUTES = [
  limitedRoute('/cost', [budget({ hits_addend: { format: '%REQ(x-cost)%' } })]),
  limitedRoute('/stream', [
    budget({ hits_addend: { number: 0 } }),
    budget({ hits_addend: { format: '%DYNAMIC_METADATA(test:cost)%' }, apply_on_stream_done: true }),
  ]),
  limitedRoute('/override', [{ actions: [fromHeader('user')], limit: override }]),
  limitedRoute('/text', [{ actions: [fixedEntry('route', 'any'), fromHeader('text')] }]),
  limitedRoute(
    '/',
    ['team', 'user', 'bucket'].map((key) => ({ actions: [fromHeader(key)] })),
  ),
];
const REFUND = limitedRoute('/refund', [budget({ hits_addend: { format: '%REQ(x-cost)%', is_negative_hits: true } })]);

/** These stand for the filters that would give a request its override and its costs. */
const EARLIER_FILTERS = [
  {
    // The oldest Envoy does not read a response's headers for hits_addend.
    name: 'envoy.filters.http.header_to_metadata',
    typed_config: {
      '@type': 'type.googleapis.com/envoy.extensions.filters.http.header_to_metadata.v3.Config',
      response_rules: [{ header: 'x-cost', on_header_present: { metadata_namespace: 'test', key: 'cost' } }],
    },
  },
  {
    name: 'envoy.filters.http.set_metadata',
    typed_config: {
      '@type': 'type.googleapis.com/envoy.extensions.filters.http.set_metadata.v3.Config',
      metadata: [{ metadata_namespace: 'test', value: { limit: { requests_per_unit: 3, unit: 'HOUR' } } }],
    },
  },
  {
    name: 'envoy.filters.http.set_filter_state',
    typed_config: {
      '@type': 'type.googleapis.com/envoy.extensions.filters.http.set_filter_state.v3.Config',
      on_request_headers: [
        {
          object_key: 'envoy.ratelimit.hits_addend',
          format_string: { text_format_source: { inline_string: '%REQ(x-hits)%' }, omit_empty_values: true },
          skip_if_empty: true,
        },
      ],
    },
  },
];

const shown = ({ status, headers }: Answer) => [status, Number(headers['x-ratelimit-remaining'])];

let tollgate: Tollgate;
let upstream: Upstream;
const envoys: Record<string, Envoy> = {};
beforeAll(async () => {
  [tollgate, upstream] = await Promise.all([startTollgate({ config: CONFIG }), startUpstream()]);
  const start = async (version: string) =>
    (envoys[version] = await startRateLimitEnvoy({
      tollgate: tollgate.ports.grpc,
      upstream: upstream.port,
      version,
      routes: version === ENVOY_VERSIONS.newest ? [REFUND, ...ROUTES] : ROUTES,
      edit: (config) => connectionManager(config).http_filters.unshift(...EARLIER_FILTERS),
    }));
  await Promise.all(VERSIONS.map(start));
});

describe.each(VERSIONS)('behind the rate-limit filter of Envoy %s', (version) => {
  /** Each value is sent as a header. Those that name a counter are made this version's own. */
  function send(path: string, counters: Record<string, string>, more: Record<string, string> = {}) {
    const own = Object.entries(counters).map(([key, value]) => [`x-${key}`, `${version}-${value}`]);
    return envoys[version]!.request(path, { headers: { ...Object.fromEntries(own), ...more } });
  }

  test("Envoy's headers show the tightest limit, and a refused request spends nothing", async () => {
    const first = await send('/', { team: 'a', user: 'a' });
    expect(first.json).toMatchObject({ path: '/' });
    expect(first.headers).toMatchObject({
      'x-ratelimit-limit': '2, 3;w=86400, 2;w=3600;name="for each user"',
      'x-ratelimit-remaining': '1',
      'x-ratelimit-reset': '3600',
    });
    expect(shown(await send('/', { team: 'a', user: 'a' }))).toEqual([200, 0]);
    const refused = await send('/', { team: 'a', user: 'a' });
    expect(shown(refused)).toEqual([429, 0]);
    expect(Number(refused.headers['x-ratelimit-reset'])).toBeGreaterThan(3500);
    expect(shown(await send('/', { team: 'a', user: 'b' }))).toEqual([200, 0]);
    expect((await send('/', { team: 'a', user: 'b' })).headers['x-ratelimit-limit']).toMatch(/^3, /);
  });

  test('a bucket shows its burst, and no window that would misstate its rate', async () => {
    const { headers } = await send('/', { bucket: 'a' });
    expect(headers).toMatchObject({ 'x-ratelimit-limit': '4', 'x-ratelimit-remaining': '3' });
  });

  test("the request's hits are spent only if they fit", async () => {
    const spend = async (hits: string) => shown(await send('/', { team: 'hits' }, { 'x-hits': hits }));
    expect(await spend('2')).toEqual([200, 1]);
    expect(await spend('2')).toEqual([429, 0]);
    expect(await spend('4294967295')).toEqual([429, 0]);
    expect(await spend('0')).toEqual([200, 0]);
  });

  test("a descriptor's own hits count past the limit", async () => {
    const spend = async (cost: string) => shown(await send('/cost', { budget: 'own' }, { 'x-cost': cost }));
    expect(await spend('7')).toEqual([200, 3]);
    expect(await spend('0')).toEqual([200, 3]);
    expect(await spend('7')).toEqual([429, 0]);
    expect(await spend('0')).toEqual([429, 0]);
  });

  test('a budget that is charged when the stream is done comes to an end', async () => {
    const call = (cost: string) => send('/stream', { budget: 'done' }, upstreamReply({ headers: { 'x-cost': cost } }));
    const read = async () => shown(await send('/cost', { budget: 'done' }, { 'x-cost': '0' }));
    expect(shown(await call('6'))).toEqual([200, 10]);
    await eventually(async () => (await read())[1] === 4);
    expect(shown(await call('6'))).toEqual([200, 4]);
    await eventually(async () => (await read())[0] === 429);
    expect((await call('6')).status).toBe(429);
  });

  test("an override resizes the rule's counter", async () => {
    await send('/', { user: 'override' });
    await send('/', { user: 'override' });
    const third = await send('/override', { user: 'override' });
    expect([...shown(third), third.headers['x-ratelimit-limit']]).toEqual([200, 0, '3, 3;w=3600']);
    expect((await send('/override', { user: 'override' })).status).toBe(429);
  });

  if (version === ENVOY_VERSIONS.newest)
    test('negative hits give units back, and never more than were spent', async () => {
      const call = async (path: string, cost: string) =>
        shown(await send(path, { budget: 'back' }, { 'x-cost': cost }));
      expect(await call('/cost', '12')).toEqual([429, 0]);
      expect(await call('/refund', '5')).toEqual([200, 3]);
      expect(await call('/refund', '500')).toEqual([200, 10]);
      expect(await call('/cost', '11')).toEqual([429, 0]);
    });

  test.each([
    ['bytes that are not UTF-8', '\xff\xfe\xc3'],
    ['50 KB', 'x'.repeat(50_000)],
    ['wildcards, quotes and braces', '*"{a}\\%00'],
  ])('a value with %s is counted like any other', async (_, text) => {
    const statuses = [(await send('/text', { text })).status, (await send('/text', { text })).status];
    expect(statuses).toEqual([200, 429]);
  });

  test('an empty value is counted too', async () => {
    await send('/text', {}, { 'x-text': '' });
    expect((await send('/text', {}, { 'x-text': '' })).status).toBe(429);
  });

  test('Envoy leaves out a descriptor whose hits are negative or too large, so they give nothing back', async () => {
    const spend = (cost: string) => send('/cost', { budget: 'odd' }, { 'x-cost': cost });
    expect((await spend('1000000000')).status).toBe(429);
    for (const cost of ['-1000000000', '1e30', '18446744073709551615', 'many', '']) {
      const { status, headers } = await spend(cost);
      expect([status, headers['x-ratelimit-limit']], cost).toEqual([200, undefined]);
    }
    for (const cost of ['NaN', '1.5', '0']) expect((await spend(cost)).status, cost).toBe(429);
  });
});

test('with no answer from Tollgate, the shipped file refuses', async () => {
  await tollgate.kill();
  const calls = upstream.calls();
  for (const envoy of Object.values(envoys))
    expect((await envoy.request('/', { headers: { 'x-user': 'late' } })).status).toBe(503);
  expect(upstream.calls()).toBe(calls);
});
