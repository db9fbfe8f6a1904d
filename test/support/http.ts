import { once } from 'node:events';
import { Agent, request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';

export interface RequestOptions {
  method?: string;
  /** The request's headers. A list sends the header once for each value. */
  headers?: Record<string, string | string[]>;
  /** A token to send as `Authorization: Bearer`. */
  token?: string;
  body?: string | Uint8Array;
  json?: unknown;
  /** The loopback address to call from. */
  from?: string;
  signal?: AbortSignal;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  /** Gives every value of a header, one for each line on which it was sent. */
  headerValues(name: string): string[];
  body: string;
  /** The parsed body, if it is JSON. */
  json: any;
}

/**
 * The address from which tests call. Envoy would report a peer on 127.0.0.1 as the machine's own address, but only
 * Linux has the rest of 127/8 by default.
 */
export const CLIENT_ADDRESS = process.platform === 'linux' ? '127.0.0.2' : '127.0.0.1';

const JSON_TYPE = /[/+]json\s*(;|$)/;
const TIMEOUT_MS = 30_000;
// Idle connections are dropped before Node's servers, at five seconds, would close them under a new request.
const agent = new Agent({ keepAlive: true, timeout: 2000 });

export function valuesOf(rawHeaders: string[], name: string): string[] {
  return rawHeaders.filter(
    (_, index) => index % 2 === 1 && rawHeaders[index - 1]!.toLowerCase() === name.toLowerCase(),
  );
}

/** Sends `path` exactly as written, dot segments and all. */
export async function request(port: number, path: string, options: RequestOptions = {}): Promise<Answer> {
  const { token, json, from = CLIENT_ADDRESS, signal = AbortSignal.timeout(TIMEOUT_MS) } = options;
  const body = json === undefined ? options.body : JSON.stringify(json);
  const method = options.method ?? (body === undefined ? 'GET' : 'POST');
  const headers = {
    host: `127.0.0.1:${port}`,
    ...(token !== undefined && { authorization: `Bearer ${token}` }),
    ...(json !== undefined && { 'content-type': 'application/json' }),
    ...(!['GET', 'HEAD'].includes(method) && { 'content-length': '0' }),
    ...(body !== undefined && { 'content-length': String(Buffer.byteLength(body)) }),
    ...Object.fromEntries(Object.entries(options.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value])),
  };
  // The headers are passed as a flat list, since Node joins the repeats of some headers that it gets in an object.
  const lines = Object.entries(headers).flatMap(([name, value]) => [value].flat().flatMap((one) => [name, one]));
  const call = httpRequest({
    host: '127.0.0.1',
    port,
    path,
    method,
    headers: lines,
    localAddress: from,
    agent,
    signal,
  });
  call.on('error', () => {}); // A server may refuse, and close, before it has read the whole body.
  const [response] = (await once(call.end(body), 'response')) as [IncomingMessage];
  const received = await text(response);
  return {
    status: response.statusCode!,
    headers: response.headers,
    headerValues: (name) => valuesOf(response.rawHeaders, name),
    body: received,
    json: received && JSON_TYPE.test(response.headers['content-type'] ?? '') ? JSON.parse(received) : undefined,
  };
}
