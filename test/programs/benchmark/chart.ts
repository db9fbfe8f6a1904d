import { formatNumber, median } from './report.js';
import { SCENARIOS, type Results } from './scenarios.js';

const [WIDTH, LABELS, BARS, ROW, TOP] = [760, 260, 430, 28, 44];
const BASELINES = ['envoy', 'floor', 'ratelimit', 'limitador'];

/** A bar for each stack's median, with a line from its slowest round to its fastest. */
export function drawChart(results: Results) {
  const rates = Array.from(results, ([name, samples]) => ({
    name,
    values: samples.map((sample) => sample.requestsPerSecond),
  }));
  const fastest = Math.max(...rates.flatMap(({ values }) => values));
  const x = (rate: number) => Math.round(LABELS + (rate / fastest) * BARS);
  const rows = rates.map(({ name, values }, i) => {
    const y = TOP + i * ROW;
    const [least, most] = [x(Math.min(...values)), x(Math.max(...values))];
    return [
      `<text x="${LABELS - 10}" y="${y + 14}" text-anchor="end">${SCENARIOS[name].title}</text>`,
      `<rect x="${LABELS}" y="${y}" width="${x(median(values)) - LABELS}" height="20" fill="${BASELINES.includes(name) ? '#b4bcc6' : '#4c8fdd'}"/>`,
      `<path d="M${least} ${y + 6}v8m0 -4H${most}m0 -4v8" stroke="#1f2933" fill="none"/>`,
      `<text x="${most + 8}" y="${y + 14}">${formatNumber(median(values))}</text>`,
    ].join('\n');
  });
  const height = TOP + rates.length * ROW + 8;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="13" fill="#1f2933">`,
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    `<text x="16" y="26" font-weight="bold">Requests a second through Envoy: the median, and the range of the rounds</text>`,
    ...rows,
    '</svg>\n',
  ].join('\n');
}
