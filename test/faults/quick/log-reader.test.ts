import { expect, test } from 'vitest';
import { audit } from '../audit.js';
import { startTraffic } from '../traffic.js';
import { eventually, resource } from '../../support/index.js';
import { expectUndisturbed, startPatientStack } from '../support.js';

/** Lines of 32 KB fill the backlog in some 130 requests. */
const WORDY = resource('AdmissionPolicy', 'wordy', {
  auditAnnotations: Array.from({ length: 32 }, (_, i) => ({ key: `k${i}`, valueExpression: `'${'x'.repeat(1000)}'` })),
});

test('with nobody reading the log, checks go on, and each line is written whole or counted as dropped', async () => {
  const stack = await startPatientStack({ config: WORDY, args: ['--decision-log', 'all'] });
  const { tollgate } = stack;
  const output = tollgate.process.process.stdout;
  const dropped = () => tollgate.metric('tollgate_log_lines_dropped_total');
  const traffic = await startTraffic(stack);

  output.pause();
  await eventually(async () => (await dropped()) > 0, { what: 'a line to be dropped', intervalMs: 200 });
  await traffic.next(20);
  output.resume();
  await eventually(() => tollgate.process.stdout.length > 4_000_000);
  const recovered = await traffic.next(20);
  const record = await traffic.stop();

  expectUndisturbed(record);
  await audit(record, stack.redis.client);
  const [lost, checks] = [await dropped(), await tollgate.metric('tollgate_checks_total')];
  expect(lost).toBeGreaterThanOrEqual(20);
  const written = () => tollgate.logs().filter(({ msg }) => msg === 'decision');
  await eventually(() => expect(written().length + lost).toBe(checks), { intervalMs: 200 });
  expect(Date.parse(written().at(-1).time)).toBeGreaterThan(performance.timeOrigin + recovered[0].sentAt - 100);
});
