import { expect, test } from 'vitest';
import { disturbed, expectUndisturbed, startPatientStack } from '../support.js';
import { eventually, resource, type Tollgate } from '../../support/index.js';
import { audit } from '../audit.js';
import { startTraffic } from '../traffic.js';

const DRAIN_DELAY_MS = 1500;
/** The least that the chart allows between the drain delay and the end of the grace period. */
const GRACE_MARGIN_MS = 5000;
const SETTLED = resource('AdmissionPolicy', 'settled', {
  quota: { limits: [{ name: 'settled', limit: 1_000_000, window: '1d', settle: 'cost + 1' }] },
});

/** Envoy keeps one access-log stream. The replica that has it is the one whose settlements grow. */
async function streamHolder(replicas: Tollgate[]): Promise<number> {
  const settled = () => Promise.all(replicas.map((replica) => replica.metric('tollgate_settlements_total')));
  const before = await settled();
  const holder = async () => (await settled()).findIndex((count, i) => count > before[i]);
  await eventually(async () => (await holder()) >= 0, { what: 'a settlement', intervalMs: 100 });
  return holder();
}

test('replicas replaced in turn, each with the access-log stream open, fail no request and exit 0', async () => {
  const args = ['--drain-delay', `${DRAIN_DELAY_MS}ms`];
  const stack = await startPatientStack({ replicas: 2, config: SETTLED, args });
  const traffic = await startTraffic(stack);

  const replaced = [];
  for (let turn = 0; turn < 2; turn++) {
    const index = await streamHolder(stack.replicas);
    const startMs = performance.now();
    expect(await stack.replicas[index].stop()).toBe(0);
    expect(performance.now() - startMs).toBeLessThan(DRAIN_DELAY_MS + GRACE_MARGIN_MS);
    // The stream must have moved before there is a new replica that it could move to.
    await streamHolder([stack.replicas[1 - index]]);
    await stack.envoy.waitForHealthy(1);
    await stack.restartReplica(index);
    await stack.envoy.waitForHealthy(2);
    replaced.push(index);
  }
  await traffic.next(50);
  const record = await traffic.stop();

  expect(replaced.sort()).toEqual([0, 1]);
  expectUndisturbed(record);
  await audit(record, stack.redis.client);
});

test('a replica that is killed fails only the checks that it held', async () => {
  const stack = await startPatientStack({ replicas: 2 });
  const stat = (name: string) => stack.envoy.stat(`cluster.tollgate.${name}`);
  const traffic = await startTraffic(stack);

  // Frozen first, so that it is sure to hold some.
  const frozenAt = performance.now();
  await stack.tollgate.signal('SIGSTOP');
  await traffic.next(5);
  await stack.tollgate.kill();
  await eventually(async () => (await stat('upstream_cx_destroy_remote')) > 0, { intervalMs: 5 });
  const deadAt = performance.now();
  await stack.envoy.waitForHealthy(1);
  await traffic.next(50);
  const record = await traffic.stop();

  const failed = disturbed(record);
  expect(failed.length).toBeGreaterThan(0);
  const wasHeld = ({ sentAt, tookMs, status }) => sentAt < deadAt && sentAt + tookMs > frozenAt && status === 503;
  expect(failed.filter((entry) => !wasHeld(entry))).toEqual([]);
  await audit(record, stack.redis.client);
});
