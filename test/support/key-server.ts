import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { listen } from './ports.js';

/**
 * Starts a server that publishes `keys` and, for any issuer path, a discovery document. If `handler` is set, it answers
 * instead.
 */
export async function startKeyServer(keys, certificate = undefined) {
  const state = { keys, fetches: 0, handler: undefined, discovery: {} };
  function answer(request, response) {
    state.fetches++;
    if (state.handler) return state.handler(request, response);
    const [issuerPath, rest] = request.url.split('/.well-known/');
    const document = { issuer: url + issuerPath, jwks_uri: `${url}/keys`, ...state.discovery };
    response.end(JSON.stringify(rest === 'openid-configuration' ? document : { keys: state.keys }));
  }
  const { port, stop } = await listen(certificate ? createTlsServer(certificate, answer) : createServer(answer));
  const url = `${certificate ? 'https' : 'http'}://127.0.0.1:${port}`;
  return Object.assign(state, { port, url, stop });
}

export const failing = (_request, response) => response.writeHead(500).end();
