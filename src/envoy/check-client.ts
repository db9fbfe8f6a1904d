import { isIP } from 'node:net';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { credentials, Metadata, status as GrpcStatus } from '@grpc/grpc-js';
import type { ChannelCredentials, ChannelOptions, ServiceError } from '@grpc/grpc-js';
import { joinedHeaders } from '../http/joined-headers.js';
import type { RawRequest } from '../http/request.js';
import { formatDuration } from '../common/duration.js';
import { messageOf } from '../common/errors.js';
import type { HeaderValueOption } from '../gen/envoy/config/core/v3/base.js';
import { AuthorizationClient, CheckRequest, type CheckResponse } from '../gen/envoy/service/auth/v3/external_auth.js';
import { REDACTED } from '../policy/secret-header.js';

interface ClientTls extends Partial<Record<'ca' | 'cert' | 'key', Buffer>> {
  readonly serverName?: string;
}

export interface CheckTarget {
  readonly address: string;
  readonly timeoutMs: number;
  readonly tls?: ClientTls;
}

/** An answer as Envoy would act on it. */
export interface CheckAnswer {
  readonly allowed: boolean;
  /** The status is 200 if the request would go on to the upstream. */
  readonly status: number;
  readonly code: string | undefined;
  readonly identity: string | undefined;
  readonly plan: string | undefined;
  readonly headers: Record<string, string>;
  readonly body: string;
  /** A value that comes from a secret is redacted. */
  readonly upstreamHeaders: Record<string, string>;
  readonly removedHeaders: readonly string[];
  /** The query parameters to remove. It is absent if there are none. */
  readonly removedQuery?: readonly string[];
}

function toCheckRequest({
  method,
  scheme,
  host,
  target,
  headers,
  body,
  peer,
  principal,
  context,
}: RawRequest): CheckRequest {
  const content = typeof body === 'string' ? { body } : { rawBody: body };
  return CheckRequest.fromPartial({
    attributes: {
      source: { address: { socketAddress: { address: peer } }, principal },
      request: { http: { method, scheme, host, path: target, headers: new Map(headers), ...content } },
      contextExtensions: new Map(context),
    },
  });
}

function byKey(options: readonly HeaderValueOption[] = []): Record<string, string> {
  return Object.fromEntries(
    joinedHeaders(options.flatMap(({ header }) => (header ? [[header.key, header.value] as const] : []))),
  );
}

function toAnswer({ status, okResponse, deniedResponse, dynamicMetadata }: CheckResponse): CheckAnswer {
  const allowed = status?.code === GrpcStatus.OK.valueOf();
  const { code, identity, plan, secretHeaders } = (dynamicMetadata ?? {}) as Partial<Record<string, string>>;
  const redacted = Object.fromEntries(secretHeaders?.split(',').map((name) => [name, REDACTED]) ?? []);
  return {
    allowed,
    status: allowed ? 200 : (deniedResponse?.status?.code ?? 403),
    code,
    identity,
    plan,
    headers: byKey(allowed ? okResponse?.responseHeadersToAdd : deniedResponse?.headers),
    body: deniedResponse?.body ?? '',
    upstreamHeaders: { ...byKey(okResponse?.headers), ...redacted },
    removedHeaders: okResponse?.headersToRemove ?? [],
    removedQuery: okResponse?.queryParametersToRemove.length ? okResponse.queryParametersToRemove : undefined,
  };
}

function causeOf({ code, details }: ServiceError, { timeoutMs, tls }: CheckTarget): string {
  if (code === GrpcStatus.DEADLINE_EXCEEDED) return `none came within ${formatDuration(timeoutMs)}`;
  if (details.includes('ECONNREFUSED')) return 'nothing listens there; is tollgate serve running?';
  const cause = details
    .replace(/^No connection established\. Last error: (Error: )?|\.? Resolution note:.*$/gs, '')
    .trim();
  if (code !== GrpcStatus.UNAVAILABLE || details.includes('resolution failed')) return cause;
  return `${cause} (is this the gRPC port, and does it take ${tls ? 'these certificates' : 'calls without TLS'}?)`;
}

function secured(address: string, { ca, cert, key, serverName }: ClientTls): [ChannelCredentials, ChannelOptions] {
  const name = serverName ?? address.replace(/^\[|\]?:\d+$/g, '');
  const verify = { checkServerIdentity: (_: string, peer: PeerCertificate) => checkServerIdentity(name, peer) };
  try {
    // grpc-js always sends a server name, which TLS forbids to be an IP address. `verify` still checks the real name.
    const options = { 'grpc.ssl_target_name_override': isIP(name) ? 'tollgate' : name };
    return [credentials.createSsl(ca, key, cert, verify), options];
  } catch (error) {
    throw new Error(`the certificates or the key cannot be used: ${messageOf(error)}`, { cause: error });
  }
}

function connect({ address, tls }: CheckTarget): AuthorizationClient {
  const [security, options] = tls ? secured(address, tls) : [credentials.createInsecure(), {}];
  // A retry could charge twice, and a proxy from the environment would see the credential.
  return new AuthorizationClient(address, security, {
    ...options,
    'grpc.enable_retries': 0,
    'grpc.enable_http_proxy': 0,
  });
}

/** Sends one real `Check`. If no answer comes, it rejects with a message for the user. */
export function sendCheck(request: RawRequest, target: CheckTarget): Promise<CheckAnswer> {
  return new Promise((resolve, reject) => {
    const client = connect(target);
    const deadline = Date.now() + target.timeoutMs;
    client.check(toCheckRequest(request), new Metadata(), { deadline }, (error, response) => {
      client.close();
      if (error) reject(new Error(`no answer from ${target.address}: ${causeOf(error, target)}`));
      else resolve(toAnswer(response));
    });
  });
}
