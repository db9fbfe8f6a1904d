import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ENVOY_VERSIONS, request, runCli, startTollgate, startUpstream, tempDir } from '../support/index.js';
import { fixedEntry, fromHeader, limitedRoute, startRateLimitEnvoy } from '../support/rate-limit.js';

const CONFIG_MAP = `
apiVersion: v1
kind: ConfigMap
metadata: { name: limitador }
data:
  limits.yaml: |
    - namespace: Shop/Front
      name: orders
      max_value: 2
      seconds: 3600
      conditions:
        - descriptors[0].route == 'orders'
        - descriptors[1]['user'] != 'admin'
      variables:
        - descriptors[1].user
    - namespace: Shop/Front
      max_value: 0
      seconds: 60
      conditions: ["descriptors[0].route == 'closed'"]
      variables: []
`;

let configPath: string;
let tollgate: Awaited<ReturnType<typeof startTollgate>>;

beforeAll(async () => {
  const { code, stdout, stderr } = await runCli(['convert', '--from', 'limitador', '-'], { input: CONFIG_MAP });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  configPath = join(tempDir({ 'limits.yaml': stdout }), 'limits.yaml');
  tollgate = await startTollgate({ configPath });
});

test('the converted file passes its own Test, and loads without a warning', async () => {
  expect((await runCli(['test', '--config', configPath])).stdout).toContain('1 passed, 0 failed');
  expect(JSON.stringify(tollgate.logs())).not.toContain('limits.yaml:');
});

test.each(Object.values(ENVOY_VERSIONS))('the converted limits hold behind Envoy %s', async (version) => {
  const routes = ['orders', 'closed'].map((name) =>
    limitedRoute(`/${name}`, [{ actions: [fixedEntry('route', name)] }, { actions: [fromHeader('user')] }]),
  );
  const upstream = await startUpstream();
  const envoy = await startRateLimitEnvoy({
    version,
    tollgate: tollgate.ports.grpc,
    upstream: upstream.port,
    routes,
    filter: { domain: 'Shop/Front' },
  });
  const statuses = async (path: string, user?: string) => {
    const found = [];
    for (let i = 0; i < 3; i++)
      found.push((await request(envoy.port, path, { headers: user ? { 'x-user': user } : {} })).status);
    return found;
  };

  expect(await statuses('/orders', `alice-${version}`)).toEqual([200, 200, 429]);
  expect(await statuses('/orders', `bob-${version}`)).toEqual([200, 200, 429]);
  expect(await statuses('/orders', 'admin')).toEqual([200, 200, 200]);
  expect(await statuses('/orders')).toEqual([200, 200, 200]);
  expect(await statuses('/closed')).toEqual([429, 429, 429]);
});
