import { expect, test } from 'vitest';
import { resource } from '../../support/index.js';
import { failureOf } from './support.js';

const limits = [
  { name: 'open', algorithm: 'Concurrency', limit: 2, lease: '30s' },
  { name: 'day', limit: 100, window: '1d', settle: "int(response.headers['x-cost'])" },
];
const quota = { limits, headers: ['PerLimit'] };
const config = [resource('AdmissionPolicy', 'api', { authenticators: ['anonymous'], quota })];
const run = (...steps: object[]) => failureOf(steps, {}, config);
const request = { path: '/' };
const gets = (status: number) => ({ request, expect: { status } });
const both = { ...gets(200), repeat: 2, hold: 'streams' };

test('a request that is not held frees its seat at once', async () => {
  expect(await run({ ...gets(200), repeat: 5 })).toBe('');
});

test('held requests keep their seats for hours, and are settled when they end', async () => {
  const end = { end: 'streams', response: { headers: { 'x-cost': 10 } } };
  expect(await run(both, { advance: '5h' }, gets(429), { end: 'streams' }, gets(200))).toBe('');
  expect(await run(both, end, { request, expect: { headers: { 'x-day-ratelimit-remaining': 79 } } })).toBe('');
});

test('lost requests keep their seats for one lease', async () => {
  const steps = [both, { lose: 'streams' }, { advance: '29s999ms' }, gets(429), { advance: '1ms' }, gets(200)];
  expect(await run(...steps)).toBe('');
});

test.each([
  [{ end: 'stream' }, 'no request is held as "stream" (did you mean "streams"?)'],
  [{ ...both, response: {} }, 'goes in its end step'],
  [{ advance: '1s', hold: 'x' }, 'goes only with request'],
])('%j is a mistake', async (step, message) => {
  await expect(run(both, step)).rejects.toThrow(message);
});
