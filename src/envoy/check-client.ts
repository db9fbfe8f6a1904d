import { Metadata, status as GrpcStatus } from '@grpc/grpc-js';
import { joinedHeaders } from '../http/joined-headers.js';
import type { RawRequest } from '../http/request.js';
import type { HeaderValueOption } from '../gen/envoy/config/core/v3/base.js';
import { AuthorizationClient, CheckRequest, type CheckResponse } from '../gen/envoy/service/auth/v3/external_auth.js';
import { REDACTED } from '../policy/secret-header.js';
import { causeOf, channelOf, type CheckTarget } from './client-channel.js';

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

/** Sends one real `Check`. If no answer comes, it rejects with a message for the user. */
export function sendCheck(request: RawRequest, target: CheckTarget): Promise<CheckAnswer> {
  return new Promise((resolve, reject) => {
    const client = new AuthorizationClient(...channelOf(target));
    const deadline = Date.now() + target.timeoutMs;
    client.check(toCheckRequest(request), new Metadata(), { deadline }, (error, response) => {
      client.close();
      if (error) reject(new Error(`no answer from ${target.address}: ${causeOf(error, target)}`));
      else resolve(toAnswer(response));
    });
  });
}
