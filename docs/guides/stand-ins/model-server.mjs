// A stand-in for a server with OpenAI's chat completions API, not for production. It runs no model: every answer has
// the same text and reports the same usage.
import { sendJson, serve } from './serve.mjs';

const MESSAGE = { role: 'assistant', content: 'Hello from the stand-in.' };
const USAGE = {
  prompt_tokens: 120,
  completion_tokens: 80,
  total_tokens: 200,
  prompt_tokens_details: { cached_tokens: 100 },
};

function complete(response, { model }) {
  const choices = [{ index: 0, message: MESSAGE, finish_reason: 'stop' }];
  sendJson(response, 200, { object: 'chat.completion', model, choices, usage: USAGE });
}

function stream(response, { model, stream_options: options }) {
  const send = (fields) =>
    response.write(`data: ${JSON.stringify({ object: 'chat.completion.chunk', model, ...fields })}\n\n`);
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  send({ choices: [{ index: 0, delta: MESSAGE, finish_reason: 'stop' }] });
  // Like OpenAI, it reports a stream's usage only when the caller asks for it.
  if (options?.include_usage) send({ choices: [], usage: USAGE });
  response.end('data: [DONE]\n\n');
}

serve('model server', 8080, ({ method, url, headers }, body, response) => {
  if (headers.authorization !== `Bearer ${process.env.OPENAI_API_KEY}`) {
    return sendJson(response, 401, { error: { message: 'The stand-in accepts only the key in its OPENAI_API_KEY.' } });
  }
  if (`${method} ${url}` !== 'POST /v1/chat/completions') {
    return sendJson(response, 404, { error: { message: 'The stand-in serves only POST /v1/chat/completions.' } });
  }
  const call = JSON.parse(body);
  return call.stream ? stream(response, call) : complete(response, call);
});
