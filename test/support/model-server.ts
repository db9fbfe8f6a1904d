import { createServer, type IncomingHttpHeaders } from 'node:http';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { listen } from './ports.js';

export interface ModelAnswer {
  type: string;
  body: string;
}

const json = (value: unknown): ModelAnswer => ({
  type: 'application/json; charset=utf-8',
  body: JSON.stringify(value, null, 2),
});

/** Server-sent events. One that has a `type` is named by it. */
export function events(list: any[], newline = '\n'): ModelAnswer {
  const lines = list.flatMap((event) => [
    ...(event.type ? [`event: ${event.type}`] : []),
    `data: ${typeof event === 'string' ? event : JSON.stringify(event)}`,
    '',
  ]);
  return { type: 'text/event-stream', body: lines.map((line) => line + newline).join('') };
}

/** Every answer but an embedding reports these figures, each in its vendor's way. 30 of the output are reasoning. */
export const USAGE = { input: 120, cachedInput: 100, output: 80 };

export interface Call {
  model: string;
  /** What the model writes. */
  words: string[];
  /** An object that the caller or the model chose, which goes wherever the vendor's answer has room for one. */
  object?: object;
  stream?: boolean;
  includeUsage?: boolean;
}

export function chat({ model, words, stream, includeUsage = true }: Call): ModelAnswer {
  const usage = {
    prompt_tokens: 120,
    completion_tokens: 80,
    total_tokens: 200,
    prompt_tokens_details: { cached_tokens: 100 },
    completion_tokens_details: { reasoning_tokens: 30 },
  };
  const head = { id: 'chatcmpl-1', object: stream ? 'chat.completion.chunk' : 'chat.completion', created: 1, model };
  const message = { role: 'assistant', content: words.join('') };
  if (!stream) return json({ ...head, choices: [{ index: 0, message, finish_reason: 'stop' }], usage });
  const chunk = (delta: object, finish_reason: string | null) => ({
    ...head,
    choices: [{ index: 0, delta, finish_reason }],
    usage: null,
  });
  return events([
    ...words.map((content) => chunk({ role: 'assistant', content }, null)),
    chunk({}, 'stop'),
    ...(includeUsage ? [{ ...head, choices: [], usage }] : []),
    '[DONE]',
  ]);
}

export function responses({ model, words, object = {}, stream }: Call): ModelAnswer {
  const usage = {
    input_tokens: 120,
    input_tokens_details: { cached_tokens: 100 },
    output_tokens: 80,
    output_tokens_details: { reasoning_tokens: 30 },
    total_tokens: 200,
  };
  const content = [{ type: 'output_text', text: words.join(''), annotations: [] }];
  const output = [{ id: 'msg_1', type: 'message', role: 'assistant', status: 'completed', content }];
  const response = { id: 'resp_1', object: 'response', status: 'completed', model, output, usage, metadata: object };
  if (!stream) return json(response);
  return events([
    { type: 'response.created', response: { ...response, status: 'in_progress', output: [], usage: null } },
    ...words.map((delta) => ({ type: 'response.output_text.delta', delta })),
    { type: 'response.completed', response },
  ]);
}

export function embeddings({ model }: Call): ModelAnswer {
  const data = [{ object: 'embedding', index: 0, embedding: [0.25, -1e-7] }];
  return json({ object: 'list', data, model, usage: { prompt_tokens: 120, total_tokens: 120 } });
}

export function messages({ model, words, object = {}, stream }: Call): ModelAnswer {
  const usage = { input_tokens: 15, cache_creation_input_tokens: 5, cache_read_input_tokens: 100, output_tokens: 80 };
  const head = { id: 'msg_1', type: 'message', role: 'assistant', model };
  const tool = { type: 'tool_use', id: 'toolu_1', name: 'note', input: object };
  if (!stream)
    return json({ ...head, usage, content: [{ type: 'text', text: words.join('') }, tool], stop_reason: 'end_turn' });
  return events([
    { type: 'message_start', message: { ...head, content: [], usage: { ...usage, output_tokens: 1 } } },
    { type: 'content_block_start', index: 0, content_block: { type: 'text', text: '' } },
    { type: 'ping' },
    ...words.map((text) => ({ type: 'content_block_delta', index: 0, delta: { type: 'text_delta', text } })),
    { type: 'content_block_stop', index: 0 },
    { type: 'message_delta', delta: { stop_reason: 'end_turn' }, usage: { input_tokens: null, output_tokens: 80 } },
    { type: 'message_stop' },
  ]);
}

/** Without `alt=sse`, Gemini streams one JSON list. */
export function gemini({ model, words, object = {}, stream }: Call, asList = false): ModelAnswer {
  const usageMetadata = {
    promptTokenCount: 110,
    toolUsePromptTokenCount: 10,
    cachedContentTokenCount: 100,
    candidatesTokenCount: 50,
    thoughtsTokenCount: 30,
    totalTokenCount: 200,
  };
  const parts = [{ text: stream ? '' : words.join('') }, { functionCall: { name: 'note', args: object } }];
  const last = { usageMetadata, candidates: [{ content: { parts }, finishReason: 'STOP' }], modelVersion: model };
  if (!stream) return json(last);
  const chunks = words.map((text) => ({
    candidates: [{ content: { parts: [{ text }] } }],
    usageMetadata: { promptTokenCount: 110, totalTokenCount: 110 },
    modelVersion: model,
  }));
  return asList ? json([...chunks, last]) : events([...chunks, last], '\r\n');
}

const ROUTES: Record<string, (call: Call) => ModelAnswer> = {
  '/v1/chat/completions': chat,
  '/v1/responses': responses,
  '/v1/embeddings': embeddings,
  '/v1/messages': messages,
};

/** A stand-in for OpenAI's and Anthropic's servers, which says "Hello there". Like them, it compresses if it may. */
export async function startModelServer() {
  const seen: IncomingHttpHeaders[] = [];
  const server = createServer({ keepAliveTimeout: 0 }, async (request, response) => {
    seen.push(request.headers);
    if (seen.length > 100) seen.shift();
    try {
      const { model, stream, stream_options } = JSON.parse(await text(request));
      const call = { model, words: ['Hello', ' there'], stream, includeUsage: stream_options?.include_usage ?? false };
      const { type, body } = ROUTES[request.url!]!(call);
      const compresses = request.headers['accept-encoding']?.includes('gzip') ?? true;
      response.writeHead(200, { 'content-type': type, ...(compresses && { 'content-encoding': 'gzip' }) });
      response.end(compresses ? gzipSync(body) : body);
    } catch {
      response.writeHead(400).end();
    }
  });
  return { ...(await listen(server)), seen };
}
