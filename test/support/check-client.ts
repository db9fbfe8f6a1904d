import { credentials, Metadata, type ChannelCredentials } from '@grpc/grpc-js';
import type { HeaderValueOption } from '../../src/gen/envoy/config/core/v3/base.js';
import {
  AuthorizationClient,
  CheckRequest,
  type CheckResponse,
} from '../../src/gen/envoy/service/auth/v3/external_auth.js';
import { onCleanup } from './cleanup.js';
import { CLIENT_ADDRESS } from './http.js';

export interface CheckOptions {
  method?: string;
  host?: string;
  headers?: Record<string, string>;
  token?: string;
  body?: string;
  /** The address of Envoy's peer, which is the client. */
  from?: string;
  principal?: string;
  context?: Record<string, string>;
}

/** What Envoy would send for this request. */
export function checkRequest(path: string, options: CheckOptions = {}): CheckRequest {
  const { method = 'GET', host = 'api.example.com', from = CLIENT_ADDRESS, token, body, principal } = options;
  const headers = new Map(Object.entries({ ':authority': host, ':method': method, ':path': path, ':scheme': 'http' }));
  if (token !== undefined) headers.set('authorization', `Bearer ${token}`);
  for (const [name, value] of Object.entries(options.headers ?? {})) headers.set(name.toLowerCase(), value);
  return CheckRequest.fromPartial({
    attributes: {
      source: { address: { socketAddress: { address: from, portValue: 40_000 } }, principal },
      request: { http: { method, host, path, scheme: 'http', protocol: 'HTTP/1.1', headers, body } },
      contextExtensions: new Map(Object.entries(options.context ?? {})),
    },
  });
}

function byName(options: HeaderValueOption[] = []): Record<string, string> {
  const entries = options.map(({ header }) => [
    header!.key.toLowerCase(),
    header!.value || Buffer.from(header!.rawValue).toString(),
  ]);
  return Object.fromEntries(entries);
}

/** Reads a check's response the way that Envoy would act on it. */
export function readCheckResponse(response: CheckResponse) {
  const { okResponse, deniedResponse } = response;
  const allowed = !response.status?.code;
  const headers = byName(allowed ? okResponse?.responseHeadersToAdd : deniedResponse?.headers);
  const body = deniedResponse?.body ?? '';
  return {
    allowed,
    status: allowed ? 200 : Number(deniedResponse?.status?.code ?? 403),
    headers,
    body,
    json: body && headers['content-type']?.includes('json') ? JSON.parse(body) : undefined,
    upstreamHeaders: byName(okResponse?.headers),
    removedHeaders: okResponse?.headersToRemove ?? [],
    metadata: response.dynamicMetadata ?? {},
    response,
  };
}

/** Calls `Check` directly, with no Envoy in between. An RPC error rejects. */
export function checkClient(port: number, security: ChannelCredentials = credentials.createInsecure()) {
  const grpc = new AuthorizationClient(`127.0.0.1:${port}`, security, {
    'grpc.enable_http_proxy': 0,
    'grpc.enable_retries': 0,
    'grpc.use_local_subchannel_pool': 1,
    'grpc.initial_reconnect_backoff_ms': 50,
    'grpc.max_reconnect_backoff_ms': 200,
  });
  onCleanup(() => grpc.close());

  const send = (request: CheckRequest) =>
    new Promise<CheckResponse>((resolve, reject) => {
      grpc.check(request, new Metadata(), { deadline: Date.now() + 30_000 }, (error, response) =>
        error ? reject(error) : resolve(response),
      );
    }).then(readCheckResponse);
  return { grpc, send, check: (path: string, options?: CheckOptions) => send(checkRequest(path, options)) };
}
