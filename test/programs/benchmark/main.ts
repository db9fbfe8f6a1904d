import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { startRedis, stopAll } from '../../support/index.js';
import { drawChart } from './chart.js';
import { measureFootprint } from './footprint.js';
import { CONNECTIONS, loadGenerator, pacedGenerator, prove, watchSteal } from './measure.js';
import * as report from './report.js';
import { RIVALS, SCENARIOS, type Results, type ScenarioName } from './scenarios.js';
import { startUpstreamEnvoy, type Rig } from './stack.js';
import { makeWorkload, UNCACHED_TOKENS } from './workload.js';

/** Measurements that `--only` can name beside the stacks. */
const PARTS = ['latency', 'footprint'];
const MAX_REST_SECONDS = 5;

const USAGE = `npm run bench -- [--rounds 20] [--seconds 1] [--warmup 15] [--ratelimit BINARY] [--limitador BINARY] [--chart FILE.svg] [--only NAME,…]
Names: ${[...Object.keys(SCENARIOS), ...PARTS].join(', ')}`;

const text = (fallback?: string) => ({ type: 'string', default: fallback }) as const;

function readOptions() {
  const options = {
    // A shared machine's speed drifts within seconds, so many short rounds give steadier ratios than a few long ones.
    rounds: text('20'),
    seconds: text('1'),
    // Node goes on compiling for the first ten seconds of full load.
    warmup: text('15'),
    ratelimit: text(process.env.TOLLGATE_TEST_RATELIMIT),
    limitador: text(process.env.TOLLGATE_TEST_LIMITADOR),
    chart: text(),
    only: text(),
  };
  const { values } = parseArgs({ options });
  const missing = (['ratelimit', 'limitador'] as const).filter((peer) => !values[peer]) as string[];
  const available = [...Object.keys(SCENARIOS), ...PARTS].filter((name) => !missing.includes(name));
  const chosen = values.only?.split(',') ?? available;
  const names = chosen.filter((name) => name in SCENARIOS) as ScenarioName[];
  const [rounds, seconds, warmup] = [values.rounds, values.seconds, values.warmup].map(Number) as [
    number,
    number,
    number,
  ];
  if (!chosen.every((name) => available.includes(name))) throw new Error(`--only takes ${available.join(', ')}`);
  if (chosen.includes('latency') && !names.some((name) => RIVALS.includes(name)))
    throw new Error(`latency needs one of these stacks in --only: ${RIVALS.join(', ')}`);
  if (values.chart && names.length === 0) throw new Error('--chart needs a stack in --only');
  if (
    ![rounds, seconds, warmup].every((count) => Number.isInteger(count) && count >= 0 && count <= 600) ||
    rounds * seconds === 0
  )
    throw new Error(USAGE);
  return { ...values, chosen, names, rounds, seconds, warmup };
}

async function startStacks(names: ScenarioName[], rig: Rig, redisPid: number, warmup: number) {
  const stacks = [];
  for (const name of names) {
    console.error(`Starting, proving and warming: ${SCENARIOS[name].title}`);
    const stack = await SCENARIOS[name].start(rig);
    await prove(name, stack, rig);
    const load = await loadGenerator(name, stack, redisPid);
    if (warmup > 0) await load(warmup);
    stacks.push({ name, load, pace: pacedGenerator(name, stack) });
  }
  return stacks;
}

type Started = Awaited<ReturnType<typeof startStacks>>[number];

async function takeTurns<T>(what: string, stacks: Started[], rounds: number, measure: (stack: Started) => Promise<T>) {
  const results = new Map(stacks.map(({ name }) => [name, [] as T[]]));
  for (let round = 0; round < rounds && stacks.length > 0; round++) {
    console.error(`${what}: round ${round + 1} of ${rounds}`);
    // Back and forth, so that no stack always runs just before another.
    for (const stack of round % 2 === 0 ? stacks : stacks.toReversed())
      results.get(stack.name)!.push(await measure(stack));
  }
  return results;
}

/** Offers every rival the same rate, half of the slowest one's peak, so that no queue hides its latency. */
async function measureLatency(stacks: Started[], peaks: Results, rounds: number, seconds: number) {
  const rivals = stacks.filter(({ name }) => RIVALS.includes(name));
  const peakOf = ({ name }: Started) => report.median(peaks.get(name)!.map((sample) => sample.requestsPerSecond));
  const offered = Math.ceil(Math.min(...rivals.map(peakOf)) / 2);
  // This run is thrown away, so that the first stack does not pay for compiling the client.
  await rivals[0]!.pace(offered, 1);
  return { offered, seconds, runs: await takeTurns('Latency', rivals, rounds, ({ pace }) => pace(offered, seconds)) };
}

const print = (...paragraphs: string[]) => console.log(`${paragraphs.join('\n\n')}\n`);

async function main() {
  const { chosen, names, rounds, seconds, warmup, ratelimit, limitador, chart } = readOptions();
  const redis = await startRedis();
  const info = await redis.client.info('server');
  const redisField = (name: string) => new RegExp(`${name}:(\\S+)`).exec(info)![1];
  const workload = await makeWorkload(names.includes('cold') ? UNCACHED_TOKENS : undefined);
  const rig = { workload, redis, ratelimit, limitador, upstreamPort: await startUpstreamEnvoy() };
  print(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.versions.node}, Redis ${redisField('redis_version')}`);

  const footprint = chosen.includes('footprint')
    ? report.footprintFigures(await measureFootprint(rig, rounds, Math.min(warmup, MAX_REST_SECONDS)))
    : [];
  const stacks = await startStacks(names, rig, Number(redisField('process_id')), warmup);
  const stolen = watchSteal();
  const results = await takeTurns('Full load', stacks, rounds, ({ load }) => load(seconds));
  const ratios = report.ratioFigures(results);
  if (results.size > 0)
    print(
      `Full load: ${rounds} rounds of ${seconds} s, ${CONNECTIONS} connections. Medians, and the range of the rounds.`,
      report.figuresTable(results),
    );
  if (ratios.length > 0) print('Ratios, each taken within a round.', report.resultsTable(ratios));
  if (chart) writeFileSync(chart, drawChart(results));

  const latency = chosen.includes('latency')
    ? await measureLatency(stacks, results, rounds, Math.ceil(seconds / 2))
    : undefined;
  if (latency)
    print(
      `Latency at ${report.formatNumber(latency.offered)} evenly spaced requests a second, half of the slowest stack's peak: ` +
        `${rounds} rounds of ${latency.seconds} s. It runs from when a request was due, so it includes sending late.`,
      report.latencyTable(latency.offered, latency.runs),
    );
  if (footprint.length > 0) print('Before any traffic.', report.resultsTable(footprint));

  if (results.size > 0) {
    const samples = [...results.values(), ...(latency?.runs.values() ?? [])].flat();
    print(
      `Redis calls that failed or timed out: ${samples.reduce((sum, { storeFailures }) => sum + storeFailures, 0)}`,
      `CPU time stolen by the host: ${Math.round(stolen() * 100)}%`,
    );
  }
  const judged = [...ratios, ...report.loadedMemoryFigures(results), ...footprint];
  if (judged.some(({ target }) => target)) print('Targets.', report.targetsTable(judged));
}

try {
  await main();
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
} finally {
  await stopAll();
}
