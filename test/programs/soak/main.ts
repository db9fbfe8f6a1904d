import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { startFront, startUpstreamEnvoy } from '../benchmark/stack.js';
import {
  randomSecret,
  shippedNodeOptions,
  startRedis,
  startTollgate,
  stopAll,
  type Tollgate,
} from '../../support/index.js';
import { callersOf, CONFIG } from './callers.js';
import { visitorsOf } from './visitors.js';

const USAGE = 'npm run soak -- [--minutes 20]';
const REQUESTS_PER_SECOND = 1000;
const REQUESTS_PER_VISIT = 50;
/** On a machine that cannot keep the pace, the run takes longer instead of becoming a test of overload. */
const MAX_IN_FLIGHT = 64;
const MAX_RSS_MB = 256;
const SAMPLE_SECONDS = 5;

type Counts = Record<string, number>;
const count = (counts: Counts, name: string) => (counts[name] = (counts[name] ?? 0) + 1);
const list = (counts: Counts) => Object.entries(counts).map(([name, n]) => `${n.toLocaleString('en')} ${name}`);

async function startStack() {
  const NODE_OPTIONS = shippedNodeOptions();
  const [redis, upstream, SECRET] = [await startRedis(), await startUpstreamEnvoy(), randomSecret()];
  const tollgate = await startTollgate({ config: CONFIG, redis, env: { NODE_OPTIONS, SECRET } });
  const envoy = await startFront({ upstreamPort: upstream }, { tollgate: tollgate.ports.grpc, keepLogs: true });
  console.log(`Node ${process.version} ${NODE_OPTIONS}`);
  return { tollgate, call: callersOf(envoy.url, SECRET), visit: visitorsOf(tollgate.ports) };
}

async function memoryOf(tollgate: Tollgate) {
  const { value } = await tollgate.metrics();
  const megabytes = (name: string) => Math.round(value(name) / 2 ** 20);
  return {
    rss: megabytes('process_resident_memory_bytes'),
    heap: megabytes('nodejs_heap_size_used_bytes'),
    external: megabytes('nodejs_external_memory_bytes'),
  };
}

async function soak(minutes: number): Promise<boolean> {
  const { tollgate, call, visit } = await startStack();
  const [good, bad]: Counts[] = [{}, {}];
  const inFlight = new Set<Promise<unknown>>();
  function track(work: Promise<string>) {
    const noted = work.then(
      (kind) => count(good, kind),
      (error) => count(bad, error.message),
    );
    inFlight.add(noted);
    void noted.then(() => inFlight.delete(noted));
  }

  const total = Math.round(minutes * 60 * REQUESTS_PER_SECOND);
  const startMs = performance.now();
  const seconds = () => (performance.now() - startMs) / 1000;
  let [sent, peakMb, peakExternalMb] = [0, 0, 0];
  async function sample() {
    const { rss, heap, external } = await memoryOf(tollgate);
    peakMb = Math.max(peakMb, rss);
    peakExternalMb = Math.max(peakExternalMb, external);
    if (sent % (60 * REQUESTS_PER_SECOND) !== 0 && sent !== total) return;
    const memory = `RSS ${rss} MB, heap ${heap} MB, buffers up to ${peakExternalMb} MB`;
    console.log(`${(seconds() / 60).toFixed(1)} min: ${sent} requests, ${memory}`);
    peakExternalMb = 0;
  }

  await sample();
  while (sent < total && seconds() < minutes * 60 * 3) {
    if (sent > seconds() * REQUESTS_PER_SECOND) await sleep(10);
    if (inFlight.size >= MAX_IN_FLIGHT) await Promise.race(inFlight);
    track(call(sent++));
    if (sent % REQUESTS_PER_VISIT === 0) track(visit(sent / REQUESTS_PER_VISIT));
    if (sent % (SAMPLE_SECONDS * REQUESTS_PER_SECOND) === 0 || sent === total) await sample();
  }
  await Promise.all(inFlight);

  console.log(`${sent} requests at ${Math.round(sent / seconds())} a second: ${list(good).join(', ')}`);
  console.log(`Highest RSS: ${peakMb} MB, sampled every ${SAMPLE_SECONDS} s`);
  const problems = list(bad).map((line) => `unexpected: ${line}`);
  if (peakMb > MAX_RSS_MB) problems.push(`RSS passed ${MAX_RSS_MB} MB`);
  if (sent < total) problems.push('this machine could not keep a third of the pace');
  for (const problem of problems) console.error(`Failed: ${problem}`);
  return problems.length === 0;
}

try {
  const minutes = Number(parseArgs({ options: { minutes: { type: 'string', default: '20' } } }).values.minutes);
  if (!(minutes > 0 && minutes <= 24 * 60)) throw new Error(`Usage: ${USAGE}`);
  process.exitCode = (await soak(minutes)) ? 0 : 1;
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
} finally {
  await stopAll();
}
process.exit();
