import { once } from 'node:events';
import { connect } from 'node:net';
import { beforeAll, expect, test } from 'vitest';
import { audit } from '../audit.js';
import { startTraffic } from '../traffic.js';
import { eventually, inParallel, tally, type Stack } from '../../support/index.js';
import { charged, COUNTED, expectUndisturbed, refusedByBreaker, startPatientStack } from '../support.js';

let stack: Stack;
beforeAll(async () => {
  stack = await startPatientStack({ config: COUNTED });
});

const stat = (name: string) => stack.envoy.stat(`cluster.tollgate.${name}`);
const reaches = (name: string, count: number) =>
  eventually(async () => (await stat(name)) >= count, { what: `${name} to reach ${count}`, timeoutMs: 60_000 });

test('2,000 checks cancelled while a replica stalls cost nothing, and take no other check with them', async () => {
  const traffic = await startTraffic(stack, { perSecond: 10, kinds: ['deny', 'key'] });

  await stack.tollgate.signal('SIGSTOP');
  for (let wave = 1; wave <= 8; wave++) {
    const sent = await stat('upstream_rq_total');
    const clients = Array.from({ length: 250 }, () => connect(stack.envoy.port, '127.0.0.1'));
    for (const client of clients) client.write('GET /counted?run=cancelled HTTP/1.1\r\nhost: api\r\n\r\n');
    await reaches('upstream_rq_total', sent + 250);
    await Promise.all(clients.map((client) => once(client.resume().end(), 'close')));
  }
  expect(await stat('upstream_rq_tx_reset')).toBeGreaterThan(1500);
  await stack.tollgate.signal('SIGCONT');
  await traffic.next(4);
  const record = await traffic.stop();

  expectUndisturbed(record);
  await audit(record, stack.redis.client);
  expect(await charged(stack.envoy, 'cancelled')).toBe(0);
  expect(await stack.tollgate.metric('tollgate_checks_cancelled_total')).toBeGreaterThan(0);
});

test("Envoy's circuit breaker refuses at once what is past 576 checks, and none of that is charged", async () => {
  await stack.tollgate.signal('SIGSTOP');
  const statuses = [];
  const sending = inParallel(1100, 1100, async () => {
    statuses.push((await stack.request('/counted?run=breaker', { signal: AbortSignal.timeout(90_000) })).status);
  });
  await eventually(() => statuses.length >= 1100 - 576, { what: 'the excess to be refused', timeoutMs: 60_000 });
  expect(new Set(statuses)).toEqual(new Set([503]));
  await stack.tollgate.signal('SIGCONT');
  await sending;

  const shed = await stack.tollgate.metric('tollgate_checks_shed_total');
  const refused = shed + (await refusedByBreaker(stack));
  expect(tally(statuses)).toEqual({ 200: 1100 - refused, 503: refused });
  expect(await charged(stack.envoy, 'breaker')).toBe(1100 - refused);
});
