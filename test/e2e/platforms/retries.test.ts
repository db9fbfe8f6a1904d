import { setTimeout as sleep } from 'node:timers/promises';
import { Server, ServerCredentials, status, type handleUnaryCall } from '@grpc/grpc-js';
import { beforeAll, describe, expect, test } from 'vitest';
import { AuthorizationService, CheckResponse } from '../../../src/gen/envoy/service/auth/v3/external_auth.js';
import {
  extAuthzFilter,
  freePort,
  onCleanup,
  resource,
  startEnvoy,
  startTollgate,
  startUpstream,
  tollgateCluster,
  type Envoy,
} from '../../support/index.js';
import { VERSIONS } from './support.js';

/** Stands in for a replica that is slow or fails, and notes each path that it is asked about. */
async function startReplica() {
  const seen: string[] = [];
  const check: handleUnaryCall<any, CheckResponse> = async ({ request }, callback) => {
    const { path } = request.attributes.request.http;
    seen.push(path);
    if (path === '/fails') return callback({ code: status.UNAVAILABLE });
    if (path === '/slow') await sleep(300);
    callback(null, CheckResponse.fromPartial({ status: { code: status.OK } }));
  };
  const [server, port] = [new Server(), await freePort()];
  server.addService(AuthorizationService, { check });
  await new Promise((resolve) => server.bindAsync(`127.0.0.1:${port}`, ServerCredentials.createInsecure(), resolve));
  onCleanup(() => server.forceShutdown());
  return { port, timesAsked: (path: string) => seen.filter((each) => each === path).length };
}

describe.each(VERSIONS)('the retry policy of envoy.yaml on Envoy %s', (version) => {
  let replica: Awaited<ReturnType<typeof startReplica>>;
  let envoy: Envoy;

  /** Without health checks, the dead replica stays in the rotation as it does until the next probe. */
  async function start(editPolicy?: (policy: any) => void) {
    return startEnvoy({
      version,
      tollgate: [replica.port, await freePort()],
      upstream: (await startUpstream()).port,
      edit(config) {
        delete tollgateCluster(config).health_checks;
        editPolicy?.(extAuthzFilter(config).grpc_service.retry_policy);
      },
    });
  }

  beforeAll(async () => {
    replica = await startReplica();
    envoy = await start();
  });

  test('tries another replica when one refuses the connection', async () => {
    for (let i = 0; i < 6; i++) expect((await envoy.request('/things')).status).toBe(200);
    expect(replica.timesAsked('/things')).toBe(6);
    expect(await envoy.stat('cluster.tollgate.upstream_cx_connect_fail')).toBeGreaterThan(0);
  });

  test('never repeats a check that may have run, and refuses with 503', async () => {
    expect((await envoy.request('/fails')).status).toBe(503);
    expect(replica.timesAsked('/fails')).toBe(1);
  });

  test('waits for a slow check, which it would not with a shorter max_interval', async () => {
    expect((await envoy.request('/slow')).status).toBe(200);
    const impatient = await start((policy) => (policy.retry_back_off.max_interval = '0.05s'));
    expect((await impatient.request('/slow')).status).toBe(503);
    expect(await impatient.stat('cluster.tollgate.upstream_rq_per_try_timeout')).toBe(1);
  });
});

test('with most replicas down, checks go only to the healthy one', async () => {
  const { ports } = await startTollgate({
    config: resource('AdmissionPolicy', 'all', { authenticators: ['anonymous'] }),
  });
  const tollgate = [ports.grpc, await freePort(), await freePort()];
  const envoy = await startEnvoy({ tollgate, upstream: (await startUpstream()).port, waitForHealthy: false });
  await envoy.waitForHealthy(1);
  for (let i = 0; i < 6; i++) expect((await envoy.request('/things')).status).toBe(200);
  expect(await envoy.stat('cluster.tollgate.lb_healthy_panic')).toBe(0);
});
