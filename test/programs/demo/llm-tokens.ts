import { eventually, upstreamReply, type Stack, type UpstreamReply } from '../../support/index.js';
import { signUp, startExample } from './example-stack.js';
import { curl, type Scenario } from './scenario.js';

export function complete({ request }: Stack, token: string, maxTokens: number | undefined, reply: UpstreamReply = {}) {
  const json = { prompt: 'Hello', max_tokens: maxTokens };
  return request('/v1/completions', { token, json, headers: upstreamReply(reply) });
}

/** Waits for Envoy's access log to bring the upstream's answers. */
export function untilSettled({ tollgate }: Stack, consumer: string, used: number) {
  const isSettled = async () => {
    const { json } = await tollgate.admin('GET', `/v1/consumers/${consumer}/usage`);
    return json.limits.find(({ name }: { name: string }) => name === 'tokens').used === used;
  };
  return eventually(isSettled, { what: `${used} tokens to be settled` });
}

export const llmTokens: Scenario = {
  source: 'examples/llm-tokens',
  start: (options) => startExample('llm-tokens', options),
  async play(stack, show) {
    const token = await signUp(stack, 'alice');
    const first = await complete(stack, token, 30_000, { headers: { 'x-cost': '120' } });
    show('Alice asks for up to 30,000 of her 100,000 tokens, which are reserved', first, 200);
    await untilSettled(stack, 'alice', 120);
    show('The model reported 120, so the rest is back. She asks for 1,000', await complete(stack, token, 1000), 200);
    show('She states no maximum', await complete(stack, token, undefined), 400);
    return curl(stack, token, '/v1/completions', `-H 'Content-Type: application/json'`, `-d '{"max_tokens": 500}'`);
  },
};
