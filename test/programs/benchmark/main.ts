import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { startRedis, stopAll } from '../../support/index.js';
import { drawChart } from './chart.js';
import { CONNECTIONS, loadGenerator, prove, watchSteal } from './measure.js';
import { figuresTable, targetsTable } from './report.js';
import { SCENARIOS, type Results, type ScenarioName } from './scenarios.js';
import { startUpstreamEnvoy } from './stack.js';
import { makeWorkload, UNCACHED_TOKENS } from './workload.js';

const USAGE = `npm run bench -- [--rounds 5] [--seconds 5] [--warmup 8] [--ratelimit BINARY] [--limitador BINARY] [--chart FILE.svg] [--only NAME,…]
Names: ${Object.keys(SCENARIOS).join(', ')}`;

const text = (fallback?: string) => ({ type: 'string', default: fallback }) as const;

function readOptions() {
  const options = {
    rounds: text('5'),
    seconds: text('5'),
    warmup: text('8'),
    ratelimit: text(process.env.TOLLGATE_TEST_RATELIMIT),
    limitador: text(process.env.TOLLGATE_TEST_LIMITADOR),
    chart: text(),
    only: text(),
  };
  const { values } = parseArgs({ options });
  const missing = (['ratelimit', 'limitador'] as const).filter((peer) => !values[peer]) as string[];
  const available = Object.keys(SCENARIOS).filter((name) => !missing.includes(name));
  const names = (values.only?.split(',') ?? available) as ScenarioName[];
  const [rounds, seconds, warmup] = [values.rounds, values.seconds, values.warmup].map(Number) as [
    number,
    number,
    number,
  ];
  if (!names.every((name) => available.includes(name))) throw new Error(`--only takes ${available.join(', ')}`);
  if (
    ![rounds, seconds, warmup].every((count) => Number.isInteger(count) && count >= 0 && count <= 600) ||
    rounds * seconds === 0
  )
    throw new Error(USAGE);
  return { ...values, names, rounds, seconds, warmup };
}

async function main() {
  const { names, rounds, seconds, warmup, ratelimit, limitador, chart } = readOptions();
  const redis = await startRedis();
  const info = await redis.client.info('server');
  const redisField = (name: string) => new RegExp(`${name}:(\\S+)`).exec(info)![1];
  const workload = await makeWorkload(names.includes('cold') ? UNCACHED_TOKENS : undefined);
  const rig = { workload, redis, ratelimit, limitador, upstreamPort: await startUpstreamEnvoy() };

  const runs = [];
  for (const name of names) {
    console.error(`Starting, proving and warming: ${SCENARIOS[name].title}`);
    const stack = await SCENARIOS[name].start(rig);
    await prove(name, stack, rig);
    const load = await loadGenerator(name, stack, Number(redisField('process_id')));
    if (warmup > 0) await load(warmup);
    runs.push({ name, load });
  }

  const results: Results = new Map(names.map((name) => [name, []]));
  const stolen = watchSteal();
  for (let round = 0; round < rounds; round++) {
    console.error(`Round ${round + 1} of ${rounds}`);
    // Back and forth, so that no stack always runs just before another.
    for (const { name, load } of round % 2 === 0 ? runs : runs.toReversed())
      results.get(name)!.push(await load(seconds));
  }

  const failures = [...results.values()].flat().reduce((sum, { storeFailures }) => sum + storeFailures, 0);
  console.log(
    `${cpus().length} × ${cpus()[0]?.model}, Node ${process.versions.node}, Redis ${redisField('redis_version')}`,
  );
  console.log(`${rounds} rounds of ${seconds} s, ${CONNECTIONS} connections. Medians, and the range of the rounds.\n`);
  console.log(
    `${figuresTable(results)}\n\n${targetsTable(results)}\n\nRedis calls that failed or timed out: ${failures}`,
  );
  console.log(`CPU time stolen by the host: ${Math.round(stolen() * 100)}%`);
  if (chart) writeFileSync(chart, drawChart(results));
}

try {
  await main();
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
} finally {
  await stopAll();
}
