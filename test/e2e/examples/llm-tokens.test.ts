import OpenAI from 'openai';
import { expect, test } from 'vitest';
import { signUp } from '../../programs/demo/example-stack.js';
import { complete, llmTokens, untilSettled, VENDOR_KEY } from '../../programs/demo/llm-tokens.js';
import { inParallel, tally } from '../../support/index.js';
import { LARGE_BODY, useExample } from './stack.js';

const stack = useExample(llmTokens);

test("OpenAI's client pays each model's price, with the vendor's key in place of its own", async () => {
  const client = new OpenAI({ baseURL: `${stack.envoy.url}/v1`, apiKey: await signUp(stack, 'ada'), project: 'other' });
  const ask = { max_completion_tokens: 1000, messages: [{ role: 'user' as const, content: 'Hello' }] };
  await client.chat.completions.create({ ...ask, model: 'gpt-5-mini' });
  await untilSettled(stack, 'ada', 670);
  await client.chat.completions.stream({ ...ask, model: 'gpt-5', stream_options: { include_usage: true } }).done();
  await untilSettled(stack, 'ada', 670 + 5 * 670);
  expect(stack.model.seen.at(-1)).toMatchObject({ authorization: `Bearer ${VENDOR_KEY}` });
  expect(stack.model.seen.at(-1)).not.toHaveProperty('openai-project');
  await expect(client.chat.completions.create({ ...ask, model: 'gpt-5', n: 2 })).rejects.toThrow(/^400 .*such as n/);
});

test('concurrent requests cannot reserve more than the budget', async () => {
  const token = await signUp(stack, 'grace');
  // These streams report no usage, so each keeps about 600,000 credits.
  const answers = await inParallel(8, 8, () =>
    complete(stack, token, { model: 'gpt-5', max_tokens: 15_000, stream: true }),
  );
  expect(tally(answers.map(({ status }) => status))).toEqual({ 200: 3, 429: 5 });
});

test('the reservation counts the bytes of a long prompt, and a body over 1 MiB is refused', async () => {
  const token = await signUp(stack, 'linus');
  const { headers } = await complete(stack, token, { messages: [{ role: 'user', content: '語'.repeat(300_000) }] });
  expect(2_000_000 - Number(headers['x-credits-ratelimit-remaining'])).toBeGreaterThan(908_000);
  expect((await stack.request('/v1/chat/completions', { token, body: LARGE_BODY })).status).toBe(413);
});

test('a long conversation is within the work that a rule may do', async () => {
  const messages = Array.from({ length: 500 }, () => ({ role: 'user', content: [{ type: 'text', text: 'Hi' }] }));
  expect((await complete(stack, await signUp(stack, 'edsger'), { messages })).status).toBe(200);
});
