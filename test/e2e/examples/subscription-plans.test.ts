import { expect, test } from 'vitest';
import { signUp } from '../../programs/demo/example-stack.js';
import { subscriptionPlans } from '../../programs/demo/subscription-plans.js';
import { eventually, inParallel, upstreamReply } from '../../support/index.js';
import { outcome, useExample } from './stack.js';

const DAY_MS = 86_400_000;
const stack = useExample(subscriptionPlans);
const quotaOf = async (token: string) => (await stack.request('/quota', { token })).json;

test('a user has one key of 40 characters, sent after the word Bearer', async () => {
  const token = await signUp(stack, 'ada');
  expect(token).toMatch(/^tja_[0-9A-Za-z]{36}$/);
  expect((await stack.tollgate.admin('POST', '/v1/consumers/ada/keys', { authenticator: 'keys' })).status).toBe(409);
  expect(outcome(await stack.request('/test', { token }))).toBe('200');
  expect(outcome(await stack.request('/test', { token: `${token}x` }))).toBe('401 invalid_token');
  const bare = await stack.request('/test', { headers: { authorization: token } });
  expect(bare.json).toMatchObject({ status: 401, detail: expect.stringContaining('"Bearer" is missing') });
});

test.each([
  { days: 29, limit: 10_000, nextResetDay: 30 },
  { days: 31, limit: 5000, nextResetDay: 60 },
])('$days days after registering, a user has $limit a month', async ({ days, limit, nextResetDay }) => {
  const sinceMs = Date.now() - days * DAY_MS;
  const token = await signUp(stack, `day-${days}`, { since: new Date(sinceMs).toISOString() });
  expect(await quotaOf(token)).toMatchObject({
    last_month_bucket_init_value: limit,
    last_month_bucket_value: 0,
    last_month_bucket_refresh: sinceMs + nextResetDay * DAY_MS,
  });
});

test("the month counts 2xx and 4xx answers, and neither the API's failures nor reports", async () => {
  const token = await signUp(stack, 'grace', { plan: 'basic' });
  await stack.request('/report/today', { token });
  // The 5xx goes last, so that the others have been settled by the time that it is.
  for (const status of [200, 400, 503]) {
    expect((await stack.request('/things', { token, headers: upstreamReply({ status }) })).status).toBe(status);
  }
  await eventually(async () =>
    expect(await quotaOf(token)).toEqual({
      last_month_bucket_init_value: 30_000,
      last_month_bucket_value: 2,
      last_month_bucket_refresh: expect.any(Number),
      last_minute_bucket_init_value: 300,
      last_minute_bucket_value: expect.any(Number),
      last_minute_bucket_refresh: expect.any(Number),
      last_minute_bucket_refill_ratio: 5,
    }),
  );
});

test('over the limit, Retry-After is the seconds until the bucket has one more', async () => {
  const token = await signUp(stack, 'linus', { plan: 'free' });
  const answers = await inParallel(20, 20, () => stack.request('/things', { token }));
  expect(answers.find(({ status }) => status === 429)?.headers['retry-after']).toMatch(/^[1-6]$/);
});
