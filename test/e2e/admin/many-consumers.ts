import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { startRedis, startTollgate, tempDir, type Tollgate } from '../../support/index.js';
import { asLines, cli, CONFIG, consumerWithKey, ENV, outcome, parseLines, sha256, succeed } from './support.js';

const CHECK_PAUSE_MS = 20;
const MEMORY_PAUSE_MS = 500;

const idOf = (i: number) => `customer-${String(i).padStart(6, '0')}`;
const megabytes = (bytes: number) => Math.round(bytes / 2 ** 20);

function consumer(i: number) {
  return {
    id: idOf(i),
    plan: 'pro',
    attributes: { tenant: `tenant-${i}` },
    apiKeys: [{ authenticator: 'keys', sha256: sha256(`key-${i}`) }],
    signingSecrets: [{ authenticator: 'apps', value: sha256(`secret-${i}`) }],
  };
}

/** Runs `work` beside a stream of checks, every one of which must pass. */
export async function observe(tollgate: Tollgate, key: string, work: () => Promise<void>) {
  const checkMs: number[] = [];
  const peak = { rssMB: 0, heapMB: 0 };
  let working = true;
  async function repeat(pauseMs: number, step: () => Promise<void>) {
    do await step().then(() => sleep(pauseMs));
    while (working);
  }
  const cpuSeconds = () => tollgate.metric('process_cpu_seconds_total');
  const cpuBefore = await cpuSeconds();
  const startMs = performance.now();
  await Promise.all([
    work().finally(() => (working = false)),
    repeat(CHECK_PAUSE_MS, async () => {
      const sentMs = performance.now();
      expect(await outcome(tollgate, '/keys', key)).toBe('ok');
      checkMs.push(performance.now() - sentMs);
    }),
    repeat(MEMORY_PAUSE_MS, async () => {
      const { value } = await tollgate.metrics();
      peak.rssMB = Math.max(peak.rssMB, megabytes(value('process_resident_memory_bytes')));
      peak.heapMB = Math.max(peak.heapMB, megabytes(value('nodejs_heap_size_used_bytes')));
    }),
  ]);
  const seconds = Math.round((performance.now() - startMs) / 100) / 10;
  checkMs.sort((a, b) => a - b);
  const [p50Ms, p99Ms] = [0.5, 0.99].map((share) => Math.round(checkMs[Math.floor(share * checkMs.length)]!));
  const cpu = Math.round((await cpuSeconds()) - cpuBefore);
  return { seconds, cpu, checks: checkMs.length, p50Ms, p99Ms, ...peak };
}

/** A server on Redis, and a way to fill it with consumers while checks go on. */
export async function startCrowd(env: Record<string, string> = {}) {
  const redis = await startRedis();
  const tollgate = await startTollgate({ config: CONFIG, env: { ...ENV, ...env }, redis });
  const { key } = await consumerWithKey(tollgate, 'regular');

  const observed = (work: () => Promise<void>) => observe(tollgate, key, work);

  async function run(args: string[]) {
    const { code, stderr } = await cli(tollgate, args);
    expect(code, stderr).toBe(0);
  }

  /** Imports `total` consumers, over those that are there, then pages and exports them all, and gives the figures of each step. */
  async function growTo(total: number) {
    const dir = tempDir({ in: asLines(Array.from({ length: total }, (_, i) => consumer(i))) });
    const paged: string[] = [];
    const figures = {
      import: await observed(() => run(['import', join(dir, 'in')])),
      page: await observed(async () => {
        for (let query: string | undefined = ''; query !== undefined;) {
          const page = await succeed(tollgate, 'GET', `/v1/consumers?limit=1000${query}`);
          paged.push(...page.consumers.map(({ id }: any) => id));
          query = page.nextCursor && `&cursor=${page.nextCursor}`;
        }
      }),
      export: await observed(() => run(['export', '--output', join(dir, 'out')])),
    };

    const ids = Array.from({ length: total }, (_, i) => idOf(i));
    expect(paged).toEqual(['declared', ...ids, 'regular']);
    const lines = parseLines(readFileSync(join(dir, 'out'), 'utf8')).slice(1, -2);
    const isWhole = ({ id, apiKeys, signingSecrets }: any, i: number) =>
      id === ids[i] && apiKeys[0].sha256 === sha256(`key-${i}`) && signingSecrets[0].encrypted;
    expect(lines.filter(isWhole)).toHaveLength(total);
    expect(await outcome(tollgate, '/keys', `key-${total - 1}`)).toBe('ok');
    return figures;
  }

  const redisMB = async () => megabytes(Number(/used_memory:(\d+)/.exec(await redis.client.info('memory'))![1]));
  return { tollgate, growTo, redisMB };
}
