import { expect, test } from 'vitest';
import { disturbed, expectUndisturbed, refusedByBreaker } from '../support.js';
import { resource, shippedNodeOptions, tally } from '../../support/index.js';
import { audit } from '../audit.js';
import { loadOn, shareOfPeak } from '../load.js';
import { startTraffic, startTrafficStack } from '../traffic.js';

const LIMIT = 1_000_000;
const numbers = JSON.stringify(Array.from({ length: 48 }, (_, i) => i));
/** So costly that Tollgate runs out of CPU long before Envoy and this process, which share the machine, do. */
const COSTLY = resource('AdmissionPolicy', 'costly', {
  match: [{ paths: ['/costly'] }],
  authenticators: ['anonymous'],
  validations: [{ expression: `${numbers}.all(a, ${numbers}.all(b, a + b < size(request.path) * 100))` }],
  quota: { limits: [{ name: 'day', limit: LIMIT, window: '1d', key: "'all'" }] },
});

test('at three times its peak a replica sheds the excess, stays useful and small, and recovers', async ({
  annotate,
}) => {
  const stack = await startTrafficStack({ config: COSTLY, env: { NODE_OPTIONS: shippedNodeOptions() } });
  const { envoy, tollgate } = stack;
  const load = loadOn(envoy.url, '/costly', tollgate);
  const traffic = await startTraffic(stack, { perSecond: 15 });

  const startMs = performance.now();
  const share = await shareOfPeak(async () => {
    const peak = await load.throughput(7, load.asFastAsServed);
    return { peak, useful: await load.throughput(8, (seconds) => load.regardless(3 * peak.perSecond, seconds)) };
  });
  const residentMb = (await tollgate.metric('process_resident_memory_bytes')) / 2 ** 20;
  const [relievedAt, shed] = [performance.now(), await tollgate.metric('tollgate_checks_shed_total')];
  await load.asFastAsServed(1);
  const record = await traffic.stop();
  const statuses = tally(load.answers.map(({ status }) => status));

  await annotate(JSON.stringify({ share, residentMb, shed }));

  expect(share.median).toBeGreaterThan(0.7);
  expect(residentMb).toBeLessThan(256);
  expect(Object.keys(statuses)).toEqual(['200', '503']);
  // If the whole machine pauses, Envoy gives up on a few. Only those may be both refused and charged.
  const timedOut = await envoy.stat('cluster.tollgate.upstream_rq_tx_reset');
  const refused = statuses[503] + disturbed(record).length;
  expect(timedOut).toBeLessThan(refused / 5);
  expect(Math.abs(refused - shed - (await refusedByBreaker(stack)))).toBeLessThanOrEqual(timedOut);
  const lines = tollgate.logs().filter(({ code, msg }) => code === 'unavailable' || msg.includes('overloaded'));
  expect(lines.length).toBeGreaterThan(0);
  expect(lines.length, 'a line in 10 seconds').toBeLessThanOrEqual(Math.ceil((relievedAt - startMs) / 10_000));

  expect(load.answers.filter(({ status, at }) => at > relievedAt && status !== 200)).toEqual([]);
  expectUndisturbed(record.filter(({ sentAt }) => sentAt > relievedAt));
  const { refusedCharged } = await audit(record, stack.redis.client);
  const used = LIMIT - Number((await stack.request('/costly')).headers['x-ratelimit-remaining']) - 1;
  expect(used).toBeGreaterThanOrEqual(statuses[200]);
  expect(used - statuses[200] + refusedCharged.length).toBeLessThanOrEqual(timedOut);
});
