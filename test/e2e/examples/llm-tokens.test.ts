import { expect, test } from 'vitest';
import { signUp } from '../../programs/demo/example-stack.js';
import { complete, llmTokens, untilSettled } from '../../programs/demo/llm-tokens.js';
import { inParallel, tally } from '../../support/index.js';
import { LARGE_BODY, outcome, useExample } from './stack.js';

const stack = useExample(llmTokens);

test('a reservation is settled from X-Cost, downwards and upwards, and an error is free', async () => {
  const token = await signUp(stack, 'ada');
  const first = await complete(stack, token, 1000, { headers: { 'x-cost': '150' } });
  expect(first.headers['x-tokens-ratelimit-remaining']).toBe('99000');
  expect(JSON.parse(first.json.body)).toEqual({ prompt: 'Hello', max_tokens: 1000 });
  await untilSettled(stack, 'ada', 150);
  await complete(stack, token, 1000, { status: 500 });
  await complete(stack, token, 10, { headers: { 'x-cost': '5000' } });
  await untilSettled(stack, 'ada', 5150);
});

test('concurrent requests cannot reserve more than the budget', async () => {
  const token = await signUp(stack, 'grace');
  const answers = await inParallel(8, 8, () => complete(stack, token, 32_000));
  expect(tally(answers.map(outcome))).toEqual({ 200: 3, '429 quota_exceeded': 5 });
});

test('Envoy buffers the body of a completion alone', async () => {
  const token = await signUp(stack, 'linus');
  expect(outcome(await stack.request('/v1/completions', { token, body: '{}' }))).toBe('400 validation_failed');
  expect(outcome(await stack.request('/v1/completions', { token, body: '{' }))).toBe('400 invalid_request');
  expect((await stack.request('/v1/completions', { token, body: LARGE_BODY })).status).toBe(413);
  const unbuffered = await stack.request('/v1/models', { method: 'GET', token, body: LARGE_BODY });
  expect(unbuffered.json.body).toHaveLength(LARGE_BODY.length);
});
