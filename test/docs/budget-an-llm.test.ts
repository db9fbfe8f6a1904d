import OpenAI from 'openai';
import { expect, test } from 'vitest';
import { followGuide } from './guide-runner.js';

test('the guide to budgeting an LLM prints what it shows, through Envoy', async () => {
  // At noon, no budget is about to renew.
  const guide = await followGuide('budget-an-llm', { time: '2026-01-20T12:00:00Z', repeat: /^tollgate usage/ });
  expect(guide.steps.at(-1)?.output).toContain('429');

  // The guide says that the key works in OpenAI's SDK, and that a smaller call still fits.
  const apiKey = await guide.run('printf %s "$KEY"');
  const client = new OpenAI({ apiKey, baseURL: `http://127.0.0.1:${guide.ports[10000]}/v1` });
  const messages = [{ role: 'user' as const, content: 'Hello' }];
  const { choices } = await client.chat.completions.create({ model: 'gpt-5', max_tokens: 100, messages });
  expect(choices[0]?.message.content).toBe('Hello from the stand-in.');
  await guide.stop();
});
