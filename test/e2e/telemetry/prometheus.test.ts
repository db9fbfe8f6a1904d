import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import {
  eventually,
  findBinary,
  freePort,
  launch,
  rateLimitClient,
  repoPath,
  request,
  resource,
  run,
  startStack,
  startTollgate,
  tempDir,
  upstreamReply,
  type Stack,
} from '../../support/index.js';
import { API_KEY, everyMetric } from './every-metric.js';

const read = (...path: string[]) => readFileSync(repoPath(...path), 'utf8');

let stack: Stack;
let token: string;
let rateLimit: ReturnType<typeof rateLimitClient>;

beforeAll(async () => {
  const setup = await everyMetric();
  token = setup.token;
  stack = await startStack({ ...setup.options, redis: true });
  rateLimit = rateLimitClient(stack.tollgate.ports.grpc);
});

/** One request of each kind. The consumer's fifth is over its limit. */
async function traffic() {
  await stack.request('/things', { headers: { 'x-api-key': API_KEY } });
  await stack.request('/things', { token, headers: upstreamReply({ status: 500 }) });
  await stack.request('/admin', { token });
  await stack.request('/things', { token: 'nonsense' });
  await rateLimit({ domain: 'edge', descriptors: [{ entries: [{ key: 'user', value: 'ada' }] }] });
}

const HOUR = { owner: 'policy/api', limit: 'hour' };

/** What five rounds of traffic make of each. */
const COUNTS: [string, Record<string, string>, number][] = [
  ['checks_total', { decision: 'allow', code: 'ok' }, 9],
  ['checks_total', { decision: 'respond', code: 'ok' }, 0],
  ['checks_total', { decision: 'deny', code: 'quota_exceeded' }, 1],
  ['checks_total', { decision: 'deny', code: 'validation_failed' }, 5],
  ['check_duration_seconds_count', {}, 20],
  ['authentications_total', { authenticator: 'keys', result: 'ok' }, 5],
  ['authentications_total', { authenticator: 'sso', result: 'ok' }, 10],
  ['authentications_total', { authenticator: 'sso', result: 'invalid_token' }, 5],
  ['validation_failures_total', { policy: 'api', action: 'Deny' }, 5],
  ['quota_checks_total', { owner: 'plan/free', limit: 'month', result: 'allowed' }, 4],
  ['quota_checks_total', { owner: 'plan/free', limit: 'month', result: 'denied' }, 1],
  ['quota_spent_total', HOUR, 45],
  ['quota_refunded_total', HOUR, 25],
  ['quota_utilization_ratio_bucket', { owner: 'plan/free', le: '0.5' }, 2],
  ['quota_fallbacks_total', { ...HOUR, mode: 'Local' }, 0],
  ['settlements_total', { result: 'settled' }, 9],
  ['ratelimit_calls_total', { domain: 'edge', result: 'over_limit' }, 4],
  ['store_failures_total', {}, 0],
  ['jwks_fetches_total', { authenticator: 'sso', result: 'error' }, 0],
];

test('every series exists before the first request, at zero', async () => {
  const { value } = await stack.tollgate.metrics();
  for (const [name, labels] of COUNTS) expect(value(`tollgate_${name}`, labels), name).toBe(0);
  expect(value('tollgate_store_duration_seconds_count')).toBe(0);
  expect(value('tollgate_ready')).toBe(1);
  expect(value('tollgate_store_up')).toBe(1);
  expect(value('tollgate_config_last_reload_successful')).toBe(1);
  expect(value('tollgate_build_info', { version: JSON.parse(read('package.json')).version })).toBe(1);
  expect(value('tollgate_jwks_fetches_total', { authenticator: 'sso', result: 'ok' })).toBe(1);
  expect(value('tollgate_jwks_age_seconds', { authenticator: 'sso' })).toBeLessThan(300);
  expect(value('tollgate_quota_window_seconds', HOUR)).toBe(3600);
});

test('traffic is counted exactly', async () => {
  for (let i = 0; i < 5; i++) await traffic();
  await eventually(async () => {
    const { value } = await stack.tollgate.metrics();
    expect(COUNTS.map(([name, labels]) => [name, labels, value(`tollgate_${name}`, labels)])).toEqual(COUNTS);
    expect(value('tollgate_consumer_quota_used_ratio', { consumer: 'acme', limit: 'month' })).toBe(1);
  });
});

test('promtool check metrics passes on a live scrape', async () => {
  const { text } = await stack.tollgate.metrics();
  const result = await run(await findBinary('promtool'), ['check', 'metrics'], { input: text });
  expect(result).toEqual({ code: 0, stdout: '', stderr: '' });
});

test('a replica that waits for Redis is scraped as not ready', async () => {
  const redis = `redis://127.0.0.1:${await freePort()}`;
  const waiting = await startTollgate({
    config: resource('AdmissionPolicy', 'open', { authenticators: ['anonymous'] }),
    redis,
    waitForReady: false,
  });
  expect(await eventually(() => waiting.metric('tollgate_ready'))).toBe(0);
  await waiting.kill();
});

test('a real Prometheus has data for each query of the dashboard, and for each selector in an alert', async () => {
  const port = await freePort();
  const scrape = { job_name: 'tollgate', static_configs: [{ targets: [`127.0.0.1:${stack.tollgate.ports.metrics}`] }] };
  const dir = tempDir({
    'prometheus.yaml': JSON.stringify({ global: { scrape_interval: '1s' }, scrape_configs: [scrape] }),
  });
  const prometheus = await launch('prometheus', [
    `--config.file=${dir}/prometheus.yaml`,
    `--storage.tsdb.path=${dir}/data`,
    `--web.listen-address=127.0.0.1:${port}`,
  ]);

  const { panels } = JSON.parse(read('charts/tollgate/files/dashboard.json'));
  const { rules } = parse(read('charts/tollgate/files/alerts.yaml')).groups[0];
  const selectors = rules.flatMap(({ expr }: any) => expr.match(/\b(tollgate_\w+|up\b)(\{.*?\})?/g));
  const waiting = new Set<string>(
    [
      ...panels.flatMap(({ targets = [] }) => targets),
      ...selectors.map((expr: string) => ({ expr })),
      rules.find(({ alert }: any) => alert === 'TollgateConsumerNearQuota'),
    ].map(({ expr }) => expr.replaceAll('$__rate_interval', '1m').replace(/\$(namespace|job)/g, '.*')),
  );
  expect(waiting.size).toBeGreaterThan(60);

  async function allHaveData() {
    await traffic();
    for (const query of waiting) {
      const { json } = await request(port, `/api/v1/query?${new URLSearchParams({ query })}`);
      if (!json.data?.result.some(({ value }: any) => Number.isFinite(Number(value[1]))))
        throw new Error(`${query} gave ${JSON.stringify(json)}`);
      waiting.delete(query);
    }
  }
  await prometheus.waitUntil('each query has data', allHaveData, { intervalMs: 250, timeoutMs: 90_000 });
});
