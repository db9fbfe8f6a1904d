import { expect, test } from 'vitest';
import { signUp } from '../../programs/demo/example-stack.js';
import { slidingWindows } from '../../programs/demo/sliding-windows.js';
import { inParallel, nowSeconds, tally, upstreamReply } from '../../support/index.js';
import { outcome, useExample } from './stack.js';

const stack = useExample(slidingWindows);

test('concurrent requests are counted exactly, and refused ones not at all', async () => {
  const token = await signUp(stack, 'ada');
  const batch = (count: number) => inParallel(count, count, () => stack.request('/things', { token }));
  const remaining = async () => (await stack.request('/remaining', { token })).json;

  const first = await batch(100);
  expect(new Set(first.map(({ headers }) => headers['x-day-ratelimit-remaining'])).size).toBe(100);
  expect(await remaining()).toEqual({ minute: 100, day: 1900 });

  const calls = stack.upstream.calls();
  expect(tally((await batch(120)).map(outcome))).toEqual({ 200: 100, '429 quota_exceeded': 20 });
  expect(stack.upstream.calls() - calls).toBe(100);
  expect(await remaining()).toEqual({ minute: 0, day: 1800 });
});

test("even the upstream's failure has both windows' headers, with epoch resets", async () => {
  const token = await signUp(stack, 'grace');
  const before = nowSeconds();
  const { status, headers } = await stack.request('/things', { token, headers: upstreamReply({ status: 500 }) });
  expect(status).toBe(500);
  for (const [name, limit, seconds] of [
    ['minute', 200, 60],
    ['day', 2000, 86_400],
  ] as const) {
    expect(headers[`x-${name}-ratelimit-limit`]).toBe(`${limit}`);
    expect(headers[`x-${name}-ratelimit-remaining`]).toBe(`${limit - 1}`);
    const spentAt = Number(headers[`x-${name}-ratelimit-reset`]) - seconds;
    expect(spentAt).toBeGreaterThanOrEqual(before);
    expect(spentAt).toBeLessThanOrEqual(nowSeconds() + 1);
  }
});
