import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https, { type RequestOptions } from 'node:https';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { KubeConfig } from '@kubernetes/client-node';
import { messageOf, UserError } from '../common/errors.js';
import { parseExactJson } from '../common/exact-json.js';
import { whyNoCluster } from './cluster-access.js';
import { PLURALS } from './kinds.js';

const REQUEST_TIMEOUT_MS = 20_000;
/** Bounds an error, and the answer to `create`. A list or a watch is as large as the namespace. */
const MAX_ANSWER_BYTES = 1024 * 1024;
/** Tokens and certificates are rotated on disk, so they are read again this often. */
const CREDENTIALS_LIFE_MS = 60_000;

/** An error status from the Kubernetes API server. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(`${status}: ${message}`);
  }
}

export type Query = Readonly<Record<string, string | undefined>>;

interface Call {
  readonly method: string;
  readonly path: string;
  readonly query?: Query;
  readonly body?: { readonly type: string; readonly value: object };
  readonly signal: AbortSignal;
  readonly silenceMs: number;
  /** Throws if the call must not go to this URL. The server can change whenever the kubeconfig is read again. */
  readonly vetServer?: (url: URL) => void;
}

/** Loads `KUBECONFIG`, or else the pod's service account. */
export function loadKubeConfig(env: NodeJS.ProcessEnv): KubeConfig {
  const fault = whyNoCluster(env);
  if (fault !== undefined) throw new UserError(`--watch-namespace ${fault}`);
  const config = new KubeConfig();
  try {
    if (env.KUBECONFIG) config.loadFromDefault();
    else config.loadFromCluster();
  } catch (error) {
    // Only the first line is shown, because the rest of a YAML error quotes the file, tokens included.
    throw new UserError(`cannot read KUBECONFIG: ${messageOf(error).split('\n')[0]}`);
  }
  if (!config.getCurrentCluster()) throw new UserError('KUBECONFIG has no current context with a cluster');
  return config;
}

/**
 * Calls the API server with the library's credentials. The library's own `Watch` cannot be cancelled until the server
 * has answered, so it would hang on a silent one.
 */
export class ApiClient {
  private credentials: { readonly options: Promise<RequestOptions>; readonly expiresAt: number } | undefined;

  constructor(
    private config: KubeConfig,
    private readonly reload = (): KubeConfig => loadKubeConfig(process.env),
  ) {}

  async get(path: string, query: Query, signal: AbortSignal, silenceMs: number): Promise<unknown> {
    const response = await this.send({ method: 'GET', path, query, signal, silenceMs });
    return parseJson(await text(response), needsExactNumbers(path));
  }

  async create(path: string, value: object, signal: AbortSignal, vetServer: Call['vetServer']): Promise<unknown> {
    const body = { type: 'application/json', value };
    const response = await this.send({ method: 'POST', path, body, signal, silenceMs: REQUEST_TIMEOUT_MS, vetServer });
    return parseJson(await boundedText(response));
  }

  async mergePatch(path: string, patch: object, signal: AbortSignal): Promise<void> {
    const query = { fieldManager: 'tollgate' };
    const body = { type: 'application/merge-patch+json', value: patch };
    await text(await this.send({ method: 'PATCH', path, query, body, signal, silenceMs: REQUEST_TIMEOUT_MS }));
  }

  /** Starts a watch, and resolves once the server accepts it. Reading throws if nothing arrives for `silenceMs`. */
  async stream(path: string, query: Query, signal: AbortSignal, silenceMs: number): Promise<AsyncIterable<unknown>> {
    return jsonLines(await this.send({ method: 'GET', path, query, signal, silenceMs }), needsExactNumbers(path));
  }

  private async send({ method, path, query = {}, body, signal, silenceMs, vetServer }: Call): Promise<IncomingMessage> {
    try {
      const options = await this.options();
      const url = new URL(`${this.config.getCurrentCluster()?.server.replace(/\/$/, '')}${path}`);
      vetServer?.(url);
      for (const [name, value] of Object.entries(query)) if (value) url.searchParams.set(name, value);
      const headers = {
        ...options.headers,
        accept: 'application/json',
        ...(body && { 'content-type': body.type }),
      };
      const transport = url.protocol === 'http:' ? http : https;
      const request = transport.request(url, { ...options, method, headers, signal, timeout: silenceMs });
      request.on('timeout', () => request.destroy(new Error(`no word for ${silenceMs} ms`)));
      // After the response has begun, its reader gets any error, so the request's own error event is ignored.
      request.on('error', () => undefined).end(body && JSON.stringify(body.value));
      const [response] = (await once(request, 'response')) as [IncomingMessage];
      if (response.statusCode === 200 || response.statusCode === 201) return response;
      const status = (await boundedText(response)
        .then(parseJson)
        .catch(() => undefined)) as { message?: string } | undefined;
      throw new ApiError(response.statusCode ?? 0, status?.message ?? response.statusMessage ?? '');
    } catch (error) {
      // The token may have expired, or the pooled connections may be dead.
      if (!(error instanceof ApiError) || error.status === 401) this.credentials = undefined;
      throw error;
    }
  }

  private options(): Promise<RequestOptions> {
    if (this.credentials === undefined || performance.now() > this.credentials.expiresAt)
      this.credentials = { options: this.freshOptions(), expiresAt: performance.now() + CREDENTIALS_LIFE_MS };
    return this.credentials.options;
  }

  private async freshOptions(): Promise<RequestOptions> {
    try {
      this.config = this.reload();
    } catch {
      // The kubeconfig may be half written, so the last good one is kept. If the server refuses it, that is logged.
    }
    const options: RequestOptions = {};
    await this.config.applyToHTTPSOptions(options);
    // Without keep-alive, each status write would cost a TLS handshake.
    if (options.agent) Object.assign(options.agent, { keepAlive: true });
    return options;
  }
}

async function boundedText(response: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > MAX_ANSWER_BYTES) throw new Error('the answer is larger than 1 MB');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

/** A Consumer's attributes may hold 64-bit ids, which must stay exact. The schemas of other kinds take no bigint. */
function needsExactNumbers(path: string): boolean {
  return path.endsWith(`/${PLURALS.Consumer}`);
}

/** Parses JSON with a fixed error message, since the parser's own would quote the text, which may hold a Secret. */
function parseJson(source: string, isExact = false): unknown {
  try {
    // The exact parser is slow, so it runs only on text with a long number. The clone flattens its strings, which it
    // builds as chains of characters.
    if (isExact && /[:,[]\s*-?\d{16}/.test(source)) return structuredClone(parseExactJson(source));
    return JSON.parse(source);
  } catch {
    throw new Error('the answer is not JSON');
  }
}

async function* jsonLines(response: IncomingMessage, isExact: boolean): AsyncGenerator<unknown> {
  try {
    for await (const line of createInterface({ input: response })) if (line !== '') yield parseJson(line, isExact);
  } finally {
    response.destroy();
  }
}
