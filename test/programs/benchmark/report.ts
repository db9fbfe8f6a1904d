import type { Footprint } from './footprint.js';
import type { Sample } from './measure.js';
import type { PacedRun } from './paced-load.js';
import { FOOTPRINT_TARGETS, RATIOS, SCENARIOS, type Results, type ScenarioName, type Target } from './scenarios.js';

/** A stack whose rate is further than this from the offered one did not have the same load as the others. */
const RATE_TOLERANCE = 0.03;

/** A row of the report: one value, or one for each round. */
export interface Figure {
  title: string;
  values: number[];
  digits?: number;
  target?: Target;
}

export function median(values: number[]) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)]! + sorted[Math.floor(sorted.length / 2)]!) / 2;
}

function percentile(values: number[], share: number) {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1]!;
}

export function formatNumber(value: number, digits = 0) {
  return value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

function withSpread(values: number[], digits = 0) {
  const [middle, least, most] = [median(values), Math.min(...values), Math.max(...values)].map((value) =>
    formatNumber(value, digits),
  );
  return values.length === 1 ? middle! : `${middle} (${least}–${most})`;
}

function markdownTable(rows: string[][]) {
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  const line = (cells: string[]) => `| ${cells.map((cell, column) => cell.padEnd(widths[column]!)).join(' | ')} |`;
  return [rows[0]!, widths.map((width) => '-'.repeat(width)), ...rows.slice(1)].map(line).join('\n');
}

export function figuresTable(results: Results) {
  const rows = Array.from(results, ([name, samples]) => {
    const of = (measure: keyof Sample) => samples.map((sample) => sample[measure]);
    const plain = (measure: keyof Sample, digits = 0) => formatNumber(median(of(measure)), digits);
    const service =
      name === 'envoy'
        ? ['', '', '', '']
        : [
            withSpread(of('serviceUs')),
            name === 'floor' ? '' : plain('redisUs'),
            plain('memoryMb'),
            formatNumber(Math.max(...of('peakMemoryMb'))),
          ];
    return [
      SCENARIOS[name].title,
      withSpread(of('requestsPerSecond')),
      plain('p50Ms', 1),
      plain('p99Ms', 1),
      plain('envoyUs'),
      ...service,
    ];
  });
  return markdownTable([
    ['Stack', 'Requests/s', 'p50 ms', 'p99 ms', 'Envoy µs', 'Service µs', 'Redis µs', 'MB', 'Peak MB'],
    ...rows,
  ]);
}

/** Percentiles are taken over the requests of all rounds together, so that a pause in only a few rounds counts. */
export function latencyTable(offered: number, results: Map<ScenarioName, PacedRun[]>) {
  const rows = Array.from(results, ([name, runs]) => {
    const [latencies, delays] = [runs.flatMap((run) => run.latenciesMs), runs.flatMap((run) => run.sendDelaysMs)];
    const achieved = latencies.length / runs.reduce((sum, { seconds }) => sum + seconds, 0);
    const isOff = Math.abs(achieved / offered - 1) > RATE_TOLERANCE;
    const p50AndP99 = (values: number[]) => [0.5, 0.99].map((share) => formatNumber(percentile(values, share), 2));
    return [
      SCENARIOS[name].title,
      formatNumber(achieved) + (isOff ? ' (NOT THE OFFERED RATE)' : ''),
      ...p50AndP99(latencies),
      p50AndP99(delays).join(', '),
    ];
  });
  return markdownTable([['Stack', 'Requests/s', 'p50 ms', 'p99 ms', 'Sent late by, ms: p50, p99'], ...rows]);
}

/** Each ratio is taken within a round, so that a slow minute of the machine touches both of its sides. */
export function ratioFigures(results: Results): Figure[] {
  return RATIOS.flatMap(({ title, of, against, measure, target }) => {
    const [samples, base] = [results.get(of), results.get(against)];
    if (!samples || !base) return [];
    const values = samples.map((sample, round) => sample[measure] / base[round]![measure]);
    return [{ title, values, digits: 2, target }];
  });
}

export function loadedMemoryFigures(results: Results): Figure[] {
  const values = results.get('grpc')?.map(({ memoryMb }) => memoryMb);
  return values ? [{ title: 'Memory under load, MB', values, target: FOOTPRINT_TARGETS.loadedMb }] : [];
}

export function footprintFigures(footprint: Footprint): Figure[] {
  const { idleMb, restSeconds, validateMs, emptyNodeMs, packageMb, dependenciesMb } = footprint;
  const ratios = validateMs.map((ms, run) => ms / emptyNodeMs[run]!);
  const installedMb = packageMb + dependenciesMb;
  return [
    { title: `Memory after ${restSeconds} s without traffic, MB`, values: [idleMb], target: FOOTPRINT_TARGETS.idleMb },
    { title: 'CPU for `tollgate validate`, ms', values: validateMs },
    { title: 'CPU for `node -e 0`, ms', values: emptyNodeMs },
    {
      title: '`tollgate validate`, against `node -e 0`',
      values: ratios,
      digits: 1,
      target: FOOTPRINT_TARGETS.validateRatio,
    },
    { title: 'Installed size, MB', values: [installedMb], digits: 1, target: FOOTPRINT_TARGETS.installedMb },
    { title: 'Production dependencies in that, MB', values: [dependenciesMb], digits: 1 },
  ];
}

export function resultsTable(figures: Figure[]) {
  const rows = figures.map(({ title, values, digits }) => [title, withSpread(values, digits)]);
  return markdownTable([['Measure', 'Result'], ...rows]);
}

export function targetsTable(figures: Figure[]) {
  const rows = figures.flatMap(({ title, values, digits, target }) => {
    if (!target) return [];
    const [bound, met] =
      'atLeast' in target
        ? [`≥ ${target.atLeast}`, median(values) >= target.atLeast]
        : [`≤ ${target.atMost}`, median(values) <= target.atMost];
    return [[title, withSpread(values, digits), bound, met ? 'met' : 'missed']];
  });
  return markdownTable([['Measure', 'Result', 'Target', 'Verdict'], ...rows]);
}
