import { status, type ServiceError } from '@grpc/grpc-js';
import { RateLimitResponse_Code } from '../../src/gen/rate_limit.js';
import { resource } from './index.js';
import { rateLimitClient } from './rate-limit.js';

/** A RateLimitDomain that refuses every call, so that one call shows whether it is in force. */
export function closedDomain(name: string, spec: object = {}) {
  const limits = [{ name: 'closed', limit: 0, window: '1h' }];
  return resource('RateLimitDomain', name, { descriptors: [{ entries: [{ key: 'user' }], limits }], ...spec });
}

/** Gives a function that calls a domain, and names the answer: `OK`, `OVER_LIMIT` or a gRPC error. */
export function domainCaller(port: number): (domain: string) => Promise<string> {
  const call = rateLimitClient(port);
  const descriptors = [{ entries: [{ key: 'user', value: 'ada' }] }];
  return (domain) =>
    call({ domain, descriptors }).then(
      ({ overallCode }) => RateLimitResponse_Code[overallCode],
      (error: ServiceError) => status[error.code],
    );
}
