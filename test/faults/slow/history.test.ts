import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  eventually,
  patientEnvoy,
  randomSecret,
  resource,
  signToken,
  startRedis,
  startStack,
  startTcpProxy,
} from '../../support/index.js';
import { untilStoreUp } from '../redis-support.js';

const CLIENTS = 8;
const SECRET = randomSecret();

function route(name: string, limit: object) {
  const limits = [{ name: 'calls', algorithm: 'FixedWindow', window: '1000d', limit: 1e9, history: 1, ...limit }];
  const match = [{ paths: [`/${name}`] }];
  return resource('AdmissionPolicy', name, { match, authenticators: ['sso'], quota: { limits } });
}

const ROUTES = {
  local: {},
  deny: { onStoreFailure: 'Deny' },
  audit: { action: 'Audit', limit: 5 },
  small: { limit: 20 },
  settled: { settle: 'cost' },
};

test("through outages, the report is at most the upstream's count, and short by no more than was counted", async () => {
  const redis = await startRedis();
  const link = await startTcpProxy(redis);
  const stack = await startStack({
    redis: link,
    replicas: 2,
    envoy: { edit: patientEnvoy },
    env: { SECRET },
    config: [
      resource('Authenticator', 'sso', { jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } } }),
      ...Object.entries(ROUTES).map(([name, limit]) => route(name, limit)),
    ],
  });
  await untilStoreUp(stack, 1);
  const callsBefore = stack.upstream.calls();

  let [running, answers] = [true, 0];
  const clients = Array.from({ length: CLIENTS }, async (_, i) => {
    const token = await signToken(SECRET, { sub: `client-${i}` });
    const paths = Object.keys(ROUTES);
    for (let sent = i; running && sent < 20_000; sent++, answers++) {
      await stack.request(`/${paths[sent % paths.length]}`, { token });
      await sleep(5);
    }
  });
  const someTraffic = async () => {
    const goal = answers + 200;
    await eventually(() => answers >= goal, { timeoutMs: 60_000 });
  };

  async function reported() {
    let [used, cursor] = [0, ''];
    do {
      const { json } = await stack.tollgate.admin('GET', `/v1/usage?name=calls${cursor && `&cursor=${cursor}`}`);
      for (const row of json.rows) used += row.used;
      cursor = json.nextCursor ?? '';
    } while (cursor);
    return used;
  }
  async function shortfall() {
    const unbilled = await Promise.all(stack.replicas.map((one) => one.metric('tollgate_quota_unbilled_total')));
    return { missing: stack.upstream.calls() - callsBefore - (await reported()), counted: unbilled[0] + unbilled[1] };
  }

  const faults: [begin: () => unknown, end: () => unknown][] = [
    [() => link.cut(), () => link.restore()],
    [() => link.dropReplies(), () => (link.cut(), link.restore())],
    [() => link.holdRequests(), () => link.restore()],
    [() => redis.client.config('SET', 'maxmemory', 1), () => redis.client.config('SET', 'maxmemory', 0)],
  ];
  try {
    for (const [begin, end] of faults) {
      await someTraffic();
      await redis.client.script('FLUSH');
      await begin();
      await untilStoreUp(stack, 0);
      await someTraffic();
      await end();
      await untilStoreUp(stack, 1);
    }
    await someTraffic();
  } finally {
    running = false;
    await Promise.all(clients);
  }

  // A replica waits up to five seconds for a late reply before it takes a charge to be in doubt.
  await sleep(6000);
  const { missing, counted } = await shortfall();
  expect(missing).toBeGreaterThanOrEqual(0);
  expect(missing).toBeLessThanOrEqual(counted);
  // An outage's own 200 requests are billed: only calls that were under way when it began are in doubt.
  expect(missing).toBeLessThan(200);
}, 180_000);
