import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import { beforeAll, describe, expect, test } from 'vitest';
import { signUp } from '../../programs/demo/example-stack.js';
import { eventually, resource, startStack, type Stack } from '../../support/index.js';
import { startModelServer } from '../../support/model-server.js';
import { VERSIONS } from '../platforms/support.js';

const RESERVED = 5000;
const config = [
  resource('Authenticator', 'keys', {
    apiKey: {},
    credentials: [{ header: 'authorization', scheme: 'Bearer' }, { header: 'x-api-key' }],
  }),
  resource('AdmissionPolicy', 'api', {
    authenticators: ['keys'],
    quota: {
      limits: [
        {
          name: 'tokens',
          algorithm: 'FixedWindow',
          limit: 100_000,
          window: '1830d',
          cost: RESERVED,
          settle: 'has(response.usage) ? response.usage.total : cost',
        },
      ],
    },
  }),
];

const model = 'm-1';
const messages = [{ role: 'user' as const, content: 'Hello' }];
const chatText = ({ choices }: OpenAI.ChatCompletion) => choices[0]!.message.content;
const messageText = ({ content }: Anthropic.Message) => (content[0] as Anthropic.TextBlock).text;

type Clients = { openai: OpenAI; anthropic: Anthropic };
const CALLS: [string, number, (clients: Clients) => Promise<unknown>][] = [
  ['chat', 200, ({ openai }) => openai.chat.completions.create({ model, messages }).then(chatText)],
  [
    'streamed chat',
    200,
    ({ openai }) =>
      openai.chat.completions.stream({ model, messages, stream_options: { include_usage: true } }).finalContent(),
  ],
  [
    'streamed chat with no usage',
    RESERVED,
    ({ openai }) => openai.chat.completions.stream({ model, messages }).finalContent(),
  ],
  ['responses', 200, async ({ openai }) => (await openai.responses.create({ model, input: 'Hello' })).output_text],
  [
    'streamed responses',
    200,
    async ({ openai }) => {
      let text = '';
      for await (const event of await openai.responses.create({ model, input: 'Hello', stream: true })) {
        if (event.type === 'response.output_text.delta') text += event.delta;
        // Clients commonly leave here, which hangs up.
        if (event.type === 'response.completed') break;
      }
      return text;
    },
  ],
  [
    'messages',
    200,
    ({ anthropic }) => anthropic.messages.create({ model, messages, max_tokens: 100 }).then(messageText),
  ],
  [
    'streamed messages',
    200,
    ({ anthropic }) => anthropic.messages.stream({ model, messages, max_tokens: 100 }).finalText(),
  ],
];

describe.each(VERSIONS)("the vendors' clients, through Envoy %s", (version) => {
  let stack: Stack;
  let callers = 0;
  beforeAll(async () => {
    const { port } = await startModelServer();
    stack = await startStack({ config, envoy: { version, file: 'envoy/envoy-llm.yaml', upstream: port } });
    return () => stack.stop();
  });

  async function chargeOf(call: (clients: Clients) => Promise<void>) {
    const id = `caller-${++callers}`;
    const options = { apiKey: await signUp(stack, id), maxRetries: 0 };
    await call({
      openai: new OpenAI({ ...options, baseURL: `${stack.envoy.url}/v1` }),
      anthropic: new Anthropic({ ...options, authToken: null, baseURL: stack.envoy.url }),
    });
    await eventually(async () => expect(await stack.tollgate.metric('tollgate_settlements_total')).toBe(callers));
    return (await stack.tollgate.admin('GET', `/v1/consumers/${id}/usage`)).json.limits[0].used;
  }

  // Both clients accept gzip, and the stand-in would compress if that reached it.
  test.each(CALLS)('%s costs %d', async (_, charge, call) => {
    expect(await chargeOf(async (clients) => expect(await call(clients)).toBe('Hello there'))).toBe(charge);
  });

  test('embeddings cost their input', async () => {
    const charge = await chargeOf(async ({ openai }) => {
      const { data } = await openai.embeddings.create({ model, input: 'Hello', encoding_format: 'float' });
      expect(data[0]!.embedding).toEqual([0.25, -1e-7]);
    });
    expect(charge).toBe(120);
  });
});
