import { eventually, type Stack, type StackOptions } from '../../support/index.js';
import { startModelServer } from '../../support/model-server.js';
import { signUp, startExample } from './example-stack.js';
import { curl, type Scenario } from './scenario.js';

export const VENDOR_KEY = 'sk-made-up-vendor-key';
const PATH = '/v1/chat/completions';
const HELLO = { model: 'gpt-5-mini', max_tokens: 1000, messages: [{ role: 'user', content: 'Hello' }] };

export function complete({ request }: Stack, token: string, fields: object = {}) {
  return request(PATH, { token, json: { ...HELLO, ...fields } });
}

/** Waits for Envoy's access log to bring the upstream's answers. */
export function untilSettled({ tollgate }: Stack, consumer: string, used: number) {
  const isSettled = async () => {
    const { json } = await tollgate.admin('GET', `/v1/consumers/${consumer}/usage`);
    return json.limits.find(({ name }: { name: string }) => name === 'credits').used === used;
  };
  return eventually(isSettled, { what: `${used} credits to be settled` });
}

/** The example behind envoy-llm.yaml, in front of a stand-in for the vendor. */
async function start(options: StackOptions = {}) {
  const model = await startModelServer();
  const stack = await startExample('llm-tokens', {
    ...options,
    env: { OPENAI_API_KEY: VENDOR_KEY, ...options.env },
    envoy: { file: 'envoy/envoy-llm.yaml', upstream: model.port, ...options.envoy },
  });
  return Object.assign(stack, { model });
}

export const llmTokens: Scenario<Awaited<ReturnType<typeof start>>> = {
  source: 'examples/llm-tokens',
  start,
  async play(stack, show) {
    const token = await signUp(stack, 'alice');
    show(
      'Alice asks for up to 1,000 tokens. The most that they can cost is reserved',
      await complete(stack, token),
      200,
    );
    await untilSettled(stack, 'alice', 670);
    const dearer = await complete(stack, token, { model: 'gpt-5' });
    show('The answer cost 670 credits, so the rest is back. She asks the dearer model', dearer, 200);
    show('She states no maximum', await complete(stack, token, { max_tokens: undefined }), 400);
    return curl(stack, token, PATH, `-H 'Content-Type: application/json'`, `-d '${JSON.stringify(HELLO)}'`);
  },
};
