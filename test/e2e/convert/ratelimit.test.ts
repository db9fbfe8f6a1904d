import { beforeAll, expect, test } from 'vitest';
import { ENVOY_VERSIONS, fromHeader, limitedRoute, runCli, startRateLimitEnvoy } from '../../support/index.js';
import { startTollgate, startUpstream, type Tollgate } from '../../support/index.js';

const convert = (args: string[], input?: string) => runCli(['convert', '--from', 'ratelimit', ...args], { input });

let tollgate: Tollgate;
beforeAll(async () => {
  const { code, stdout, stderr } = await convert(['test/unit/convert/ratelimit-edge.yaml']);
  expect([code, stderr]).toEqual([0, '']);
  tollgate = await startTollgate({ config: stdout });
});

test.each(Object.values(ENVOY_VERSIONS))('a converted file limits requests behind Envoy %s', async (version) => {
  const descriptors = [['user'], ['team', 'file'], ['tier'], ['trial']].map((keys) => ({
    actions: keys.map(fromHeader),
  }));
  const envoy = await startRateLimitEnvoy({
    version,
    tollgate: tollgate.ports.grpc,
    upstream: (await startUpstream()).port,
    routes: [limitedRoute('/', descriptors)],
  });
  expect((await envoy.admin('/server_info')).json.version).toContain(`/${version}/`);
  const statuses = async (...requests: Record<string, string>[]) => {
    const answers = [];
    for (const headers of requests) answers.push((await envoy.request('/', { headers })).status);
    return answers;
  };

  const user = { 'x-user': version };
  const { headers } = await envoy.request('/', { headers: user });
  expect(headers).toMatchObject({ 'x-ratelimit-limit': '3, 3;w=86400;name="per-user"', 'x-ratelimit-remaining': '2' });
  expect(await statuses(user, user, user, { ...user, 'x-tier': 'gold' })).toEqual([200, 200, 429, 200]);
  expect(await statuses({ 'x-user': 'banned' }, ...Array(4).fill({ 'x-user': 'monitor' }))).toEqual([
    429, 200, 200, 200, 200,
  ]);
  const files = ['a', 'b', 'c', 'index'].map((name) => ({ 'x-team': version, 'x-file': `reports/${name}` }));
  expect(await statuses(...files)).toEqual([200, 200, 429, 200]);
  expect(await statuses({ 'x-trial': version }, { 'x-trial': version })).toEqual([200, 200]);
});

test('a looser result is printed only with --force, and a refused file never', async () => {
  const looser = 'domain: d\ndescriptors:\n  - { key: "a*", rate_limit: { unit: day } }\n';
  const [plain, forced, refused] = await Promise.all([
    convert(['-'], looser),
    convert(['--force', '--audit', '-'], looser),
    convert(['--force', '-'], 'domain: d\nlimits: []\n'),
  ]);
  expect(plain).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(/^loosens: stdin:3: [^]*--force/) });
  expect(forced).toMatchObject({ code: 0, stdout: expect.stringContaining('\n  action: Audit\n') });
  expect(forced.stdout).not.toContain('kind: Test');
  expect(refused).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(/^error: stdin:2: unknown field/) });
});
