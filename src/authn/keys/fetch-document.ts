import { isIP } from 'node:net';
import type { Dispatcher } from 'undici';
import { VERSION } from '../../common/version.js';

const TIMEOUT_MS = 5000;
const MAX_BYTES = 1024 * 1024;
/** Kubernetes serves its key set only as `application/jwk-set+json`. */
const ACCEPT = 'application/json, application/jwk-set+json';
/** Some firewalls refuse a request that names no client. */
export const USER_AGENT = { 'user-agent': `tollgate/${VERSION}` };

export function isLoopback({ hostname }: URL): boolean {
  return hostname === 'localhost' || hostname === '[::1]' || (isIP(hostname) === 4 && hostname.startsWith('127.'));
}

export async function dispatcherFor(url: URL, ca: string | undefined): Promise<Dispatcher> {
  // undici is loaded on first use, so that installations without a key server do not pay for it.
  // It is a CommonJS library, so in the bundle it has only a default export.
  const { Agent, EnvHttpProxyAgent } = (await import('undici')).default;
  if (isLoopback(url)) return new Agent({ connect: { ca } });
  try {
    // These headers go to the proxy, with the request for a tunnel.
    return new EnvHttpProxyAgent({ connect: { ca }, requestTls: { ca }, headers: { ...USER_AGENT } });
  } catch {
    throw new Error('HTTPS_PROXY and HTTP_PROXY must be URLs, such as http://proxy:3128');
  }
}

/** Returns `undefined`, and reads no further, if the body is larger than `maxBytes`. */
export async function readBounded(body: AsyncIterable<Buffer>, maxBytes: number): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    if ((size += chunk.length) > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/**
 * Makes one GET, bounded in time and size. It follows no redirect, which could leave TLS or lead to another host's
 * keys. Returns the parsed JSON, or the text of a PEM.
 */
export async function fetchDocument(url: URL, ca: string | undefined, stop: AbortSignal): Promise<unknown> {
  const dispatcher = await dispatcherFor(url, ca);
  const abort = (cause: string) => (): void => void dispatcher.destroy(new Error(cause));
  const timer = setTimeout(abort(`no whole answer within ${TIMEOUT_MS / 1000} s`), TIMEOUT_MS);
  const onStop = abort('no longer needed');
  stop.addEventListener('abort', onStop);
  try {
    const { statusCode, body } = await dispatcher.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method: 'GET',
      headers: { ...USER_AGENT, accept: ACCEPT },
    });
    body.on('error', () => undefined);
    if (statusCode >= 300 && statusCode < 400) throw new Error(`it redirects (${statusCode}); configure the final URL`);
    if (statusCode !== 200) throw new Error(`it answered ${statusCode}`);
    const bytes = await readBounded(body, MAX_BYTES);
    if (bytes === undefined) throw new Error('the answer is larger than 1 MB');
    return parseDocument(bytes);
  } finally {
    clearTimeout(timer);
    stop.removeEventListener('abort', onStop);
    void dispatcher.destroy();
  }
}

function parseDocument(bytes: Buffer): unknown {
  const text = new TextDecoder().decode(bytes).trim();
  if (text.startsWith('-----BEGIN')) return text;
  try {
    return JSON.parse(text);
  } catch {
    throw new Error(`the answer is not JSON${text.startsWith('<') ? ' but HTML or XML' : ''}`);
  }
}
