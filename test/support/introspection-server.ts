import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { listen } from './ports.js';

/**
 * Starts an introspection endpoint that knows the tokens in `answers`. It first waits for `held(token)`, and leaves
 * the answer to `handler` if one is set.
 */
export async function startIntrospectionServer(certificate = undefined) {
  const state = { answers: new Map<string, object>(), calls: [], handler: undefined, held: undefined };
  async function answer(request, response) {
    const form = Object.fromEntries(new URLSearchParams(await text(request)));
    state.calls.push({ method: request.method, url: request.url, headers: request.headers, form });
    await state.held?.(form.token);
    if (state.handler) return state.handler(response, form.token);
    response.end(JSON.stringify(state.answers.get(form.token) ?? { active: false }));
  }
  const { port, stop } = await listen(certificate ? createTlsServer(certificate, answer) : createServer(answer));
  return Object.assign(state, { url: `${certificate ? 'https' : 'http'}://127.0.0.1:${port}/introspect`, stop });
}
