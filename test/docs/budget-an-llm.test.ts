import OpenAI from 'openai';
import { expect, test } from 'vitest';
import { runCli, tempDir } from '../support/index.js';
import { followGuide } from './guide-runner.js';
import { blocksOf, readPage } from './markdown.js';

const GUIDE = readPage('docs/guides/budget-an-llm.md');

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
  await guide.run(/`(tollgate consumer update .*?)`/.exec(GUIDE)![1]!);
  expect(await guide.run('tollgate usage ada')).toContain('/5,000,000');
  await guide.stop();
});

// The call reserves 75% of 51 + 200 + 8 × 100, which is 788, and costs 75% of 200 + 8 × 50, which is 450.
const THIRD_MODEL = `
apiVersion: tollgate.dev/v1
kind: Test
metadata: { name: third-model }
spec:
  steps:
    - consumer: { id: ada }
    - &ask
      request: { method: POST, path: /v1/chat/completions, body: '{"model":"my-model","max_tokens":100,"messages":[]}' }
      as: { authenticator: keys, consumer: ada }
      response: { usage: { model: my-model-v2, input: 200, output: 50 } }
      expect: { headers: { x-credits-ratelimit-remaining: 1999212 } }
    - <<: *ask
      expect: { headers: { x-credits-ratelimit-remaining: 1998762 } }
`;

test("the guide's edits price a third model, and leave the other two as they were", async () => {
  const factors = blocksOf(GUIDE).flatMap(({ language, text }) => (language === 'text' ? [text.trim()] : []));
  const policy = readPage('examples/llm-tokens/policy.yaml')
    .replace("'gpt-5']", "'gpt-5', 'my-model']")
    .replace(/\* \([^*]* \? 1 : 5\)/g, () => factors.shift()!);
  expect(factors).toEqual([]);

  const tests = `${readPage('examples/llm-tokens/policy.test.yaml')}---${THIRD_MODEL}`;
  const result = await runCli(['test', tempDir({ 'policy.yaml': policy, 'policy.test.yaml': tests })]);
  expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining('✓ third-model') });
});
