import { PassThrough, Writable } from 'node:stream';
import { describe, expect, test, vi } from 'vitest';
import { silentLog } from '../../../src/common/log.js';
import { logDecision, type DecisionLogMode } from '../../../src/telemetry/decision-log.js';
import { createLog } from '../../../src/telemetry/log.js';
import { chainOf, open, type Call } from '../admission/support.js';

async function linesFor(spec: object, mode: DecisionLogMode, target = '/', call?: Call) {
  const info = vi.fn();
  logDecision(await chainOf([open('p', spec)]).check(target, call), mode, { ...silentLog, info });
  return info.mock.calls.map(([fields]) => JSON.parse(JSON.stringify(fields)));
}

const failing = (action: string) => ({ validations: [{ expression: 'false' }], validationActions: [action] });
const over = (action: string) => ({ quota: { cost: 2, limits: [{ name: 'one', limit: 1, window: '1m', action }] } });

test.each([
  ['allowed', {}, 0],
  ['answered here', { respond: {} }, 0],
  ['denied', failing('Deny'), 1],
  ['warned by a rule', failing('Warn'), 1],
  ['audited by a rule', failing('Audit'), 1],
  ['warned by a limit', over('Warn'), 1],
  ['audited by a limit', over('Audit'), 1],
  ['annotated', { auditAnnotations: [{ key: 'k', valueExpression: '1' }] }, 1],
])('a request that is %s', async (_, spec, whenDenied) => {
  const counts = [];
  for (const mode of ['all', 'denied', 'off'] as const) counts.push((await linesFor(spec, mode)).length);
  expect(counts).toEqual([1, whenDenied, 0]);
});

test('a line says what was decided, and holds no query, header or body', async () => {
  const spec = { ...failing('Audit'), quota: { limits: [{ name: 'minute', limit: 5, window: '1m' }] } };
  const call = { method: 'POST', headers: { 'x-request-id': 'r1', 'x-key': 'secret' }, body: 'secret' };
  expect(await linesFor(spec, 'all', `/${'a'.repeat(600)}?key=secret`, call)).toEqual([
    {
      decision: 'allow',
      code: 'ok',
      status: 200,
      method: 'POST',
      host: 'api.example.com',
      path: `/${'a'.repeat(511)}`,
      source: '192.0.2.1',
      requestId: 'r1',
      policies: ['p'],
      authenticator: 'anonymous',
      violations: [{ policy: 'p', action: 'Audit', message: 'the policy "p" refuses this request' }],
      limits: [{ owner: 'policy/p', limit: 'minute', result: 'allowed', cost: 1, remaining: 4 }],
    },
  ]);
});

describe('the output', () => {
  const logTo = (output: Writable, onDrop = () => {}) => createLog(onDrop, output as NodeJS.WriteStream);

  test("is a line of JSON each, whatever a caller's text holds", async () => {
    const output = new PassThrough();
    const log = logTo(output);
    log.warn({ path: '"}\n{' }, 'hello');
    await log.flush(1000);
    const [line, rest] = String(output.read()).split('\n');
    expect(JSON.parse(line!)).toEqual({ level: 'warn', time: expect.any(String), path: '"}\n{', msg: 'hello' });
    expect(rest).toBe('');
  });

  test('is dropped, and counted, once a stalled reader is 4 MB behind', async () => {
    const stalled = new Writable({ write() {} });
    const onDrop = vi.fn();
    const log = logTo(stalled, onDrop);
    for (let i = 0; i < 100; i++) log.info({ text: 'a'.repeat(64 * 1024) }, 'large');
    await log.flush(1);
    expect(onDrop).toHaveBeenCalledTimes(36);
    expect(stalled.writableLength).toBeLessThan(4.1 * 2 ** 20);
  });
});
