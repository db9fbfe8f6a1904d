import { beforeAll, expect, test } from 'vitest';
import {
  connectionManager,
  eventually,
  randomSecret,
  resource,
  signToken,
  startEnvoy,
  startRedis,
  startTollgate,
  startUpstream,
  tollgateCluster,
  upstreamReply,
  type Envoy,
  type Tollgate,
  type Upstream,
  type UpstreamReply,
} from '../../support/index.js';

const secret = randomSecret();
const settle = "response.code >= 500 ? 0 : 'x-cost' in response.headers ? int(response.headers['x-cost']) : cost";
const config = [
  resource('Authenticator', 'sso', { jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } } }),
  resource('AdmissionPolicy', 'api', {
    authenticators: ['sso'],
    quota: {
      cost: "request.path == '/usage' ? 0 : 10",
      limits: [{ name: 'tokens', limit: 100, window: '1d', settle }],
    },
  }),
];

let checker: Tollgate, settler: Tollgate, envoy: Envoy, upstream: Upstream;
beforeAll(async () => {
  const redis = await startRedis();
  const start = () => startTollgate({ config, redis, env: { SECRET: secret }, args: ['--decision-log', 'all'] });
  [checker, settler, upstream] = await Promise.all([start(), start(), startUpstream()]);
  // The shipped configuration, with its access log sent to the other replica.
  const edit = (shipped: any) => {
    const logs = { ...structuredClone(tollgateCluster(shipped)), name: 'logs' };
    logs.load_assignment.endpoints[0].lb_endpoints[0].endpoint.address.socket_address.port_value = settler.ports.grpc;
    shipped.static_resources.clusters.push(logs);
    connectionManager(shipped).access_log[0].typed_config.common_config.grpc_service.envoy_grpc.cluster_name = 'logs';
  };
  envoy = await startEnvoy({ tollgate: checker.ports.grpc, upstream: upstream.port, edit });
});

const settlements = (result: string) => settler.metric('tollgate_settlements_total', { result });

/** Makes one call as a new caller, waits until its log entry has had `result`, and gives what is then left. */
async function remainingAfter(reply: UpstreamReply, result: string) {
  const token = await signToken(secret, { sub: JSON.stringify(reply) });
  const [settledBefore, callsBefore] = [await settlements(result), upstream.calls()];
  const hangUp = new AbortController();
  const call = envoy.request('/things', { token, headers: upstreamReply(reply), signal: hangUp.signal });
  if (reply.hang) {
    await eventually(() => upstream.calls() > callsBefore);
    hangUp.abort();
    await expect(call).rejects.toThrow();
  } else {
    expect(await call).toMatchObject({ status: reply.status ?? 200, headers: { 'x-ratelimit-remaining': '90' } });
  }
  await eventually(async () => expect(await settlements(result)).toBe(settledBefore + 1));
  return { token, remaining: Number((await envoy.request('/usage', { token })).headers['x-ratelimit-remaining']) };
}

test.each([
  ['a 503 is refunded', { status: 503 }, 'settled', 100],
  ['a 400 is not refunded', { status: 400 }, 'settled', 90],
  ['a client that hangs up is not refunded', { hang: true }, 'no_response', 90],
  ['a lower cost in a header is charged', { headers: { 'X-Cost': '3' } }, 'settled', 97],
  ['a higher cost in a header is charged', { headers: { 'x-cost': '42' } }, 'settled', 58],
  ['a negative cost leaves the charge standing', { headers: { 'x-cost': '-50' } }, 'failed', 90],
])('with the check on one replica and the log entry on another, %s', async (_, reply, result, remaining) => {
  expect(await remainingAfter(reply, result)).toMatchObject({ remaining });
});

test('a cost past the limit is charged, and refuses the next call', async () => {
  const { token } = await remainingAfter({ headers: { 'x-cost': '500' } }, 'settled');
  expect(await envoy.request('/things', { token })).toMatchObject({ status: 429, json: { code: 'quota_exceeded' } });
});

test('each replica did only its half, and no log holds a ticket', async () => {
  const { token } = await remainingAfter({ status: 502 }, 'settled');
  expect(await checker.metric('tollgate_settlements_total')).toBe(0);
  expect(await settler.metric('tollgate_checks_total')).toBe(0);
  expect(await settler.metric('tollgate_quota_refunded_total')).toBeGreaterThanOrEqual(10);

  const ticketStart = (await checker.check('/things', { token })).metadata.ticket.slice(0, 12);
  await eventually(() => envoy.accessLog().some(({ status }) => status === 502));
  for (const { process } of [envoy, checker, settler])
    expect(process.stdout + process.stderr).not.toContain(ticketStart);
});
