import { expect, test } from 'vitest';
import { startShipped, type Shipped } from '../../e2e/platforms/shipped.js';
import { charged, COUNTED } from '../support.js';
import { Child, inParallel, shippedNodeOptions, startRedis, tally } from '../../support/index.js';
import { loadOn, shareOfPeak } from '../load.js';

/** Lets a process run for 10 ms of every 100, as a CPU limit of 100m does, for three minutes at most. */
function throttle(pid: number) {
  const script = `
    const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    for (let period = 0; period < 1800; period++) {
      process.kill(${pid}, 'SIGSTOP');
      pause(90);
      process.kill(${pid}, 'SIGCONT');
      pause(10);
    }`;
  return new Child(process.execPath, ['-e', script]);
}

/** The chart has as many Envoys as replicas. Many Envoys on one replica fall short: see docs/guarantees.md. */
const CASES: [string, { name: Shipped; count: number }][] = [
  ['envoy.yaml unchanged', { name: 'envoy.yaml', count: 1 }],
  ["the chart's Envoy unchanged", { name: 'the chart', count: 1 }],
  ['envoy-http.yaml unchanged', { name: 'envoy-http.yaml', count: 1 }],
];

test.for(CASES)(
  'behind %s, a replica short of CPU stays useful at three times its peak',
  async ([, { name, count }], { annotate, onTestFinished }) => {
    const env = { NODE_OPTIONS: shippedNodeOptions() };
    const { tollgate, front } = await startShipped(name, { config: COUNTED, redis: await startRedis(), env });
    const envoys = await inParallel(count, 2, () => front());
    const urls = envoys.map(({ url }) => url);
    const calm = loadOn(urls, '/counted?run=calm', tollgate);
    await calm.asFastAsServed(10, 128);
    const throttler = throttle(tollgate.process.process.pid);
    onTestFinished(async () => {
      await Promise.all(
        [throttler, tollgate.process, ...envoys.map(({ process }) => process)].map((each) => each.kill()),
      );
    });

    const load = loadOn(urls, '/counted?run=overload', tollgate);
    const share = await shareOfPeak(async () => {
      const peak = await calm.throughput(7, (seconds) => calm.asFastAsServed(seconds, 128));
      return { peak, useful: await load.throughput(10, (seconds) => load.regardless(3 * peak.perSecond, seconds)) };
    });
    const statuses = tally(load.answers.map(({ status }) => status));
    const gaveUp = name === 'envoy-http.yaml' ? 'upstream_rq_timeout' : 'upstream_rq_tx_reset';
    const resets = await Promise.all(envoys.map(({ stat }) => stat(`cluster.tollgate.${gaveUp}`)));
    const timedOut = resets.reduce((sum, each) => sum + each);
    await annotate(JSON.stringify({ share, statuses, timedOut }));

    expect(share.median).toBeGreaterThan(0.7);
    expect(Object.keys(statuses)).toEqual(['200', '503']);
    await throttler.kill();
    await tollgate.signal('SIGCONT');
    expect((await charged(envoys[0], 'overload')) - statuses[200]).toBeLessThanOrEqual(timedOut);
  },
);
