import { expect, test } from 'vitest';
import { runCli, startTollgate } from '../support/index.js';
import { clockAt, followGuide } from './guide-runner.js';

/** A report's rows come in no particular order. */
const linesOf = (text: string) => text.trimEnd().split(/\r?\n/).sort();

test('the guide to selling an API prints what it shows, through Envoy and Redis', async () => {
  const guide = await followGuide('sell-an-api', {
    time: '2026-01-20T12:00:00Z',
    repeat: /^tollgate report/,
    unordered: /^cat invoice-lines/,
  });
  const invoiceLines = linesOf(guide.steps.at(-1)!.output!);
  expect(invoiceLines).toHaveLength(3);

  // The guide says what `--period previous` prints today, and once the periods have ended.
  const report = 'report --limit month --period previous --format csv';
  expect(linesOf(await guide.run(`tollgate ${report} 2> /dev/null`))).toEqual([expect.stringMatching(/^caller,/)]);
  const clock = clockAt('2026-02-19T12:00:00Z');
  const later = await startTollgate({
    configPath: 'examples/subscription-plans',
    redis: `redis://127.0.0.1:${guide.ports[6380]}`,
    env: clock,
  });
  const env = { ...clock, TOLLGATE_ADMIN_URL: later.adminUrl, TOLLGATE_ADMIN_TOKEN: later.adminToken };
  expect(linesOf((await runCli(report.split(' '), { env })).stdout)).toEqual(invoiceLines);
  await guide.stop();
});
