import type { Sample } from './measure.js';
import { SCENARIOS, TARGETS, type Results } from './scenarios.js';

export function median(values: number[]) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)]! + sorted[Math.floor(sorted.length / 2)]!) / 2;
}

export function formatNumber(value: number, digits = 0) {
  return value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

function withSpread(values: number[], digits = 0) {
  const [middle, least, most] = [median(values), Math.min(...values), Math.max(...values)].map((value) =>
    formatNumber(value, digits),
  );
  return `${middle} (${least}–${most})`;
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
        ? ['', '', '']
        : [withSpread(of('serviceUs')), name === 'floor' ? '' : plain('redisUs'), plain('memoryMb')];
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
    ['Stack', 'Requests/s', 'p50 ms', 'p99 ms', 'Envoy µs', 'Service µs', 'Redis µs', 'MB'],
    ...rows,
  ]);
}

/** Each ratio is taken within a round, so that a slow minute of the machine touches both of its sides. */
export function targetsTable(results: Results) {
  const rows = TARGETS.flatMap(({ title, of, against, measure, atLeast, atMost }) => {
    const [samples, base] = [results.get(of), against && results.get(against)];
    if (!samples || (against && !base)) return [];
    const values = samples.map((sample, round) => sample[measure] / (base ? base[round]![measure] : 1));
    const met = median(values) >= (atLeast ?? -Infinity) && median(values) <= (atMost ?? Infinity);
    return [
      [title, withSpread(values, base ? 2 : 0), atLeast ? `≥ ${atLeast}` : `≤ ${atMost}`, met ? 'met' : 'missed'],
    ];
  });
  return markdownTable([['Measure', 'Result', 'Target', 'Verdict'], ...rows]);
}
