import { once } from 'node:events';
import { connect } from 'node:net';
import { beforeAll, expect, test } from 'vitest';
import { startHttpMode } from '../../e2e/platforms/support.js';
import {
  eventually,
  extAuthzFilter,
  inParallel,
  request,
  startRedis,
  startUpstream,
  tally,
  tollgateCluster,
  type Envoy,
} from '../../support/index.js';
import { charged, COUNTED } from '../support.js';

let mode: Awaited<ReturnType<typeof startHttpMode>>, envoy: Envoy, redis;
beforeAll(async () => {
  redis = await startRedis();
  mode = await startHttpMode({ config: COUNTED, redis, args: ['--store-timeout', '60s'] });
  envoy = await mode.front({
    upstream: (await startUpstream()).port,
    edit(config) {
      const cluster = tollgateCluster(config);
      extAuthzFilter(config).http_service.server_uri.timeout = '60s';
      cluster.connect_timeout = cluster.health_checks[0].timeout = '60s';
    },
  });
});

test('in HTTP mode, checks that are cancelled while a replica stalls cost nothing', async () => {
  const stat = (name: string) => envoy.stat(`cluster.tollgate.${name}`);
  // Some checks then go on connections that the replica has accepted, and the rest on new ones.
  await inParallel(50, 50, () => envoy.request('/counted?run=warm'));
  const sent = await stat('upstream_rq_total');

  await mode.tollgate.signal('SIGSTOP');
  const clients = Array.from({ length: 100 }, () => connect(envoy.port, '127.0.0.1'));
  for (const client of clients) client.write('GET /counted?run=cancelled HTTP/1.1\r\nhost: api\r\n\r\n');
  await eventually(async () => (await stat('upstream_rq_total')) === sent + 100, { what: 'the checks to be sent' });
  await Promise.all(clients.map((client) => once(client.resume().end(), 'close')));
  await eventually(async () => (await stat('upstream_cx_active')) === 0, { what: 'Envoy to hang up' });
  await mode.tollgate.signal('SIGCONT');

  const count = (name: string) => mode.tollgate.metric(`tollgate_checks_${name}`);
  await eventually(async () => (await count('cancelled_total')) + (await count('total')) >= 150);
  expect(await charged(envoy, 'cancelled')).toBe(0);
});

test('in HTTP mode, what is past 2,048 open checks gets 503 at once, and is not charged', async () => {
  await redis.freeze();
  const answers = [];
  const sending = inParallel(2100, 2100, async () => answers.push(await request(mode.httpPort, '/counted?run=full')));
  await eventually(() => answers.length >= 2100 - 2048, { what: 'the excess to be refused' });
  await redis.thaw();
  await sending;

  const shed = await mode.tollgate.metric('tollgate_checks_shed_total');
  expect(tally(answers.map(({ status, json }) => `${status} ${json?.code ?? 'ok'}`))).toEqual({
    '200 ok': 2100 - shed,
    '503 unavailable': shed,
  });
  expect(await charged(envoy, 'full')).toBe(2100 - shed);
});
