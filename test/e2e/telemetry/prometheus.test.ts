import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import {
  eventually,
  findBinary,
  freePort,
  launch,
  listen,
  makeSigningKey,
  repoPath,
  request,
  run,
  startStack,
  tempDir,
  upstreamReply,
  type Stack,
} from '../../support/index.js';

const API_KEY = 'imported-key-of-acme';

const config = (keyServerPort: number) => `
apiVersion: tollgate.dev/v1
kind: Authenticator
metadata: {name: sso}
spec:
  jwt:
    algorithms: [ES256]
    issuers: [test]
    audiences: [api]
    keys: {jwksUrl: "http://127.0.0.1:${keyServerPort}/keys", allowHttp: true}
---
apiVersion: tollgate.dev/v1
kind: Authenticator
metadata: {name: keys}
spec: {credentials: [{header: x-api-key}], apiKey: {}}
---
apiVersion: tollgate.dev/v1
kind: Plan
metadata: {name: free}
spec:
  limits: [{name: month, limit: 4, window: 30d}]
---
apiVersion: tollgate.dev/v1
kind: Consumer
metadata: {name: acme}
spec:
  plan: free
  apiKeys: [{authenticator: keys, sha256: "${createHash('sha256').update(API_KEY).digest('hex')}"}]
---
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata: {name: api}
spec:
  authenticators: [sso, keys]
  validations: [{expression: "request.path != '/admin'"}]
  quota:
    limits: [{name: hour, limit: 100000, window: 1h, cost: 5, settle: "response.code >= 500 ? 0 : cost"}]
`;

const read = (...path: string[]) => readFileSync(repoPath(...path), 'utf8');

let stack: Stack;
let token: string;

beforeAll(async () => {
  const key = await makeSigningKey();
  const keyServer = await listen(createServer((_, response) => response.end(JSON.stringify({ keys: [key.jwk] }))));
  token = await key.sign({ iss: 'test', aud: 'api' });
  stack = await startStack({ config: config(keyServer.port), redis: true });
});

/** One request of each kind. The consumer's fifth is over its limit. */
async function traffic() {
  await stack.request('/things', { headers: { 'x-api-key': API_KEY } });
  await stack.request('/things', { token, headers: upstreamReply({ status: 500 }) });
  await stack.request('/admin', { token });
  await stack.request('/things', { token: 'nonsense' });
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
  ['store_failures_total', {}, 0],
  ['jwks_fetches_total', { authenticator: 'sso', result: 'error' }, 0],
];

test('every series exists before the first request, at zero', async () => {
  const { value } = await stack.tollgate.metrics();
  for (const [name, labels] of COUNTS) expect(value(`tollgate_${name}`, labels), name).toBe(0);
  expect(value('tollgate_store_duration_seconds_count')).toBe(0);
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

test('the manual lists exactly the metrics that exist, and the alerts read no others', async () => {
  const namesIn = (text: string, pattern: RegExp) => new Set(Array.from(text.matchAll(pattern), ([, name]) => name));
  const live = namesIn((await stack.tollgate.metrics()).text, /^# TYPE (tollgate_\w+)/gm);
  expect(namesIn(read('docs/metrics.md'), /^\| `(tollgate_\w+)`/gm)).toEqual(live);
  for (const name of namesIn(read('charts/tollgate/files/alerts.yaml'), /\b(tollgate_\w+?)(?:_bucket)?\b/g))
    expect(live).toContain(name);
});

test('a real Prometheus has data for each query of the dashboard, and for the alert on the consumer', async () => {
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
  const waiting = new Set<string>(
    [
      ...panels.flatMap(({ targets = [] }) => targets),
      rules.find(({ alert }: any) => alert === 'TollgateConsumerNearQuota'),
    ].map(({ expr }) => expr.replaceAll('$__rate_interval', '1m').replace(/\$(namespace|job)/g, '.*')),
  );
  expect(waiting.size).toBeGreaterThan(20);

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
