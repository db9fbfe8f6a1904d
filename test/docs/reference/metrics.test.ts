import { test } from 'vitest';
import { API_KEY, everyMetric } from '../../e2e/telemetry/every-metric.js';
import { startTollgate } from '../../support/index.js';
import { expectGenerated, table } from '../generated.js';

/** A metric is listed in the first table whose pattern matches its name. */
const TABLES = Object.entries({
  checks: /^tollgate_(check|authentications|validation)/,
  'rate-limit calls': /^tollgate_ratelimit_/,
  quotas: /^tollgate_(quota|consumer_quota|settlements|seat)_/,
  dependencies: /^tollgate_(store|jwks|provider|kubernetes)_/,
  replica: /^tollgate_/,
});

test('the tables of metrics.md are those of a running replica', async () => {
  const tollgate = await startTollgate((await everyMetric()).options);
  // The consumer gauge has no series, and so shows no labels, until a Consumer has made a request.
  await tollgate.check('/things', { headers: { 'x-api-key': API_KEY } });
  const { text, series } = await tollgate.metrics();

  const described = Array.from(text.matchAll(/^# HELP (tollgate_\w+) (.+)\n# TYPE \1 (\w+)$/gm));
  const rows = described.map(([, name, help, type]) => {
    const [sample] = series(type === 'histogram' ? `${name}_count` : name!);
    if (!sample) throw new Error(`${name} has no series to read its labels from. Give it one in every-metric.ts.`);
    const labels = Object.keys(sample.labels).map((label) => `\`${label}\``);
    const [part] = TABLES.find(([, pattern]) => pattern.test(name!))!;
    return { part, name: name!, cells: [`\`${name}\``, type!, labels.join(', '), help!] };
  });
  rows.sort((a, b) => (a.name < b.name ? -1 : 1));

  const tableOf = (part: string) =>
    table(
      ['Name', 'Type', 'Labels', 'Meaning'],
      rows.filter((row) => row.part === part).map(({ cells }) => cells),
    );
  await expectGenerated('docs/metrics.md', Object.fromEntries(TABLES.map(([part]) => [part, tableOf(part)])));
});
