import { hash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { secret, startApiServer } from '../support/api-server.js';
import { eventually, resource, startTollgate } from '../support/index.js';

const CONSUMERS = 30_000;

const consumer = (i: number, more: object = {}) =>
  resource('Consumer', `c${i}`, {
    plan: 'free',
    apiKeys: [{ authenticator: 'keys', sha256: hash('sha256', `tgk_${i}`) }],
    ...more,
  });
const plan = (limit: number) => resource('Plan', 'free', { limits: [{ name: 'hour', limit, window: '1h' }] });
const keys = (apiKey: object) => resource('Authenticator', 'keys', { apiKey });

test('an edit among 30,000 Consumers costs a small part of loading them, and holds up no check', async () => {
  const api = await startApiServer({ pageSize: 500 });
  api.applyAsReady([keys({}), plan(1e9), ...Array.from({ length: CONSUMERS }, (_, i) => consumer(i))]);
  const tollgate = await startTollgate({
    config: resource('AdmissionPolicy', 'api', { authenticators: ['keys'] }),
    env: { KUBECONFIG: api.kubeconfig },
    args: ['--watch-namespace', 'team'],
    waitForReady: false,
  });
  await eventually(async () => (await tollgate.probe('/readyz')) === 200, { timeoutMs: 120_000 });
  const status = async (i: number) => (await tollgate.check('/', { token: `tgk_${i}` })).status;
  const cpuMs = async () => Number(await tollgate.metric('process_cpu_seconds_total')) * 1000;
  const loads = () => tollgate.logs().filter(({ consumers }) => consumers !== undefined).length;
  await status(0);
  await sleep(2000);
  const startUpMs = await cpuMs();

  const figures: Record<string, { cpuMs: number; slowestCheckMs: number }> = {};
  async function measure(name: string, change: () => void, hasArrived?: () => boolean | Promise<boolean>) {
    const [cpuBefore, loadsBefore] = [await cpuMs(), loads()];
    let [isDone, slowestMs] = [false, 0];
    const checking = (async () => {
      for (; !isDone; await sleep(50)) {
        const sentAt = performance.now();
        expect(await status(0)).toBe(200);
        slowestMs = Math.max(slowestMs, performance.now() - sentAt);
      }
    })();
    change();
    await eventually(hasArrived ?? (() => loads() > loadsBefore), { timeoutMs: 60_000, intervalMs: 100 });
    // The status is written after that, and comes back through the watch.
    await sleep(300);
    isDone = true;
    await checking;
    figures[name] = { cpuMs: Math.round((await cpuMs()) - cpuBefore), slowestCheckMs: Math.round(slowestMs) };
  }

  await measure(
    'nothing',
    () => undefined,
    () => true,
  );
  await measure('consumer', () => api.apply(consumer(7, { suspended: true })));
  expect(await status(7)).toBe(403);
  await measure('secret', () => api.apply(secret('any', { key: 'value' })));
  await measure('plan', () => api.apply(plan(2e9)));
  await measure('policy', () => api.apply(resource('AdmissionPolicy', 'more', { match: [{ paths: ['/more'] }] })));
  await measure(
    'list again',
    () => {
      api.endWatches();
      api.delete('Consumer', 'c8');
      api.compact();
    },
    async () => (await status(8)) === 401,
  );
  await measure('bears on all', () => api.apply(keys({ maxKeysPerConsumer: 5 })));
  const residentMB = Math.round(Number(await tollgate.metric('process_resident_memory_bytes')) / 2 ** 20);
  console.log(`Start-up took ${Math.round(startUpMs)} ms of CPU, and ${residentMB} MB are resident`);
  console.table(figures);

  for (const edit of ['consumer', 'secret', 'plan', 'policy'])
    expect(figures[edit]!.cpuMs).toBeLessThan(startUpMs / 20);
  for (const { slowestCheckMs } of Object.values(figures)) expect(slowestCheckMs).toBeLessThan(startUpMs / 10);
});
