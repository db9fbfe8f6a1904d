import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { median } from '../programs/benchmark/report.js';
import { inParallel, onCleanup, type Stack } from '../support/index.js';

interface Throughput {
  perSecond: number;
  perCpuSecond: number;
}

/** Heavy load on one path of an Envoy, or of several in turn, with a record of the answers. */
export function loadOn(urls: string | string[], path: string, tollgate: Stack['tollgate']) {
  const pools = [urls].flat().map((url) => new Pool(url, { connections: 4000 }));
  onCleanup(() => Promise.all(pools.map((pool) => pool.destroy())));
  let turn = 0;
  const answers: { status: number; at: number }[] = [];
  async function send() {
    const { statusCode: status, body } = await pools[turn++ % pools.length].request({ method: 'GET', path });
    await body.dump();
    answers.push({ status, at: performance.now() });
  }

  const reading = async () => ({
    cpuSeconds: await tollgate.metric('process_cpu_seconds_total'),
    seconds: performance.now() / 1000,
    admitted: answers.filter(({ status }) => status === 200).length,
  });

  return {
    answers,
    async asFastAsServed(seconds: number, atOnce = 16) {
      const startMs = performance.now();
      await inParallel(atOnce, atOnce, async () => {
        while (performance.now() < startMs + seconds * 1000) await send();
      });
    },
    async regardless(perSecond: number, seconds: number) {
      const [startMs, sent] = [performance.now(), []];
      while (sent.length < perSecond * seconds) {
        if (sent.length > ((performance.now() - startMs) / 1000) * perSecond) await sleep(10);
        sent.push(send());
      }
      await Promise.all(sent);
    },
    /** Admitted requests in the last five seconds of a load, when code is compiled and queues have filled. */
    async throughput(seconds: number, apply: (seconds: number) => Promise<void>): Promise<Throughput> {
      const readings = [seconds - 5, seconds].map((after) => sleep(after * 1000).then(reading));
      const [, first, last] = await Promise.all([apply(seconds), ...readings]);
      const per = (unit: string) => (last.admitted - first.admitted) / (last[unit] - first[unit]);
      return { perSecond: per('seconds'), perCpuSecond: per('cpuSeconds') };
    },
  };
}

/**
 * Useful throughput as a share of peak, in the middle one of three rounds, since a shared machine's speed changes from
 * second to second. It goes by Tollgate's own CPU time, since the load takes from the cores that Tollgate would have had.
 */
export async function shareOfPeak(round: () => Promise<{ peak: Throughput; useful: Throughput }>) {
  const rounds = [await round(), await round(), await round()];
  const shares = rounds.map(({ peak, useful }) => useful.perCpuSecond / peak.perCpuSecond);
  return { median: median(shares), shares, peaks: rounds.map(({ peak }) => peak.perSecond) };
}
