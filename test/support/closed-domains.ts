import { credentials, status } from '@grpc/grpc-js';
import { RateLimitRequest, RateLimitResponse_Code, RateLimitServiceClient } from '../../src/gen/rate_limit.js';
import { onCleanup, resource } from './index.js';

/** A RateLimitDomain that refuses every call, so that one call shows whether it is in force. */
export function closedDomain(name: string, spec: object = {}) {
  const limits = [{ name: 'closed', limit: 0, window: '1h' }];
  return resource('RateLimitDomain', name, { descriptors: [{ entries: [{ key: 'user' }], limits }], ...spec });
}

/** Gives a function that calls a domain, and names the answer: `OK`, `OVER_LIMIT` or a gRPC error. */
export function domainCaller(port: number): (domain: string) => Promise<string> {
  const options = { 'grpc.enable_http_proxy': 0 };
  const client = new RateLimitServiceClient(`127.0.0.1:${port}`, credentials.createInsecure(), options);
  onCleanup(() => client.close());
  const descriptors = [{ entries: [{ key: 'user', value: 'ada' }] }];
  return (domain) =>
    new Promise((resolve) =>
      client.shouldRateLimit(RateLimitRequest.fromPartial({ domain, descriptors }), (error, response) =>
        resolve(error ? status[error.code] : RateLimitResponse_Code[response.overallCode]),
      ),
    );
}
