import { once } from 'node:events';
import { connect } from 'node:http2';
import { expect, test } from 'vitest';
import { startKeyServer } from '../../support/key-server.js';
import { SHIPPED, startShipped } from '../../e2e/platforms/shipped.js';
import { COUNTED } from '../support.js';
import {
  eventually,
  extAuthzFilter,
  makeSigningKey,
  resource,
  startRedis,
  startStack,
  tally,
  tollgateCluster,
  type Envoy,
} from '../../support/index.js';

/** The requests share one connection, so that Envoy gets them all at once. */
async function burst({ url }: Envoy, count: number, headers: Record<string, string>) {
  const session = connect(url);
  const answers = await Promise.all(Array.from({ length: count }, () => once(session.request(headers), 'response')));
  session.destroy();
  return tally(answers.map(([answer]) => answer[':status']));
}

const COUNTED_PATH = { ':path': '/counted?run=burst' };

test.each(SHIPPED)('behind %s a burst of 500 is served whole, before Envoy has connected and after', async (name) => {
  const { front } = await startShipped(name, { config: COUNTED, redis: await startRedis() });
  const envoy = await front();
  for (let round = 0; round < 3; round++) expect(await burst(envoy, 500, COUNTED_PATH)).toEqual({ 200: 500 });
});

test('no stream is refused to an Envoy that neither retries nor has a circuit breaker', async () => {
  const { front } = await startShipped('envoy.yaml', { config: COUNTED });
  const envoy = await front({
    edit(config) {
      delete extAuthzFilter(config).grpc_service.retry_policy;
      tollgateCluster(config).circuit_breakers.thresholds = [{ max_requests: 1e9, max_pending_requests: 1e9 }];
    },
  });
  for (let round = 0; round < 3; round++) expect(await burst(envoy, 500, COUNTED_PATH)).toEqual({ 200: 500 });
  expect(await envoy.stat('cluster.tollgate.upstream_rq_rx_reset')).toBe(0);
});

test('checks that wait for a slow key server leave room for the rest, on four replicas', async () => {
  const [known, next] = [await makeSigningKey(), await makeSigningKey()];
  const keyServer = await startKeyServer([known.jwk]);
  const { envoy } = await startStack({
    replicas: 4,
    config: [
      COUNTED,
      resource('Authenticator', 'sso', { jwt: { algorithms: ['ES256'], keys: { jwksUrl: `${keyServer.url}/keys` } } }),
      resource('AdmissionPolicy', 'sso', { match: [{ paths: ['/sso'] }], authenticators: ['sso'] }),
    ],
  });
  // Envoy can take a second to use a replica that it has found healthy.
  await eventually(async () => {
    await burst(envoy, 4, COUNTED_PATH);
    expect((await envoy.admin('/clusters')).body.match(/^tollgate::.*::rq_total::[1-9]/gm)).toHaveLength(4);
  });
  keyServer.handler = () => {};
  const unknownKey = { ':path': '/sso', authorization: `Bearer ${await next.sign({})}` };

  /** Starts a burst of 1,000, and resolves once all but `count` of them are answered, while those still wait. */
  async function burstUntilWaiting(count: number) {
    const answered = () => envoy.stat('http.ingress.downstream_rq_5xx');
    const before = await answered();
    const statuses = burst(envoy, 1000, unknownKey);
    await eventually(async () => (await answered()) - before >= 1000 - count);
    expect((await answered()) - before).toBe(1000 - count);
    return { statuses };
  }

  const waiting = await burstUntilWaiting(4 * 128);
  expect(await burst(envoy, 50, COUNTED_PATH)).toEqual({ 200: 50 });
  expect(await waiting.statuses).toEqual({ 503: 1000 });

  // The server has now proved slow, so few checks wait for it.
  const later = await burstUntilWaiting(4 * 16);
  expect(await burst(envoy, 400, COUNTED_PATH)).toEqual({ 200: 400 });
  expect(await later.statuses).toEqual({ 503: 1000 });
});
