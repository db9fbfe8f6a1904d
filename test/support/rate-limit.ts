import { credentials, Metadata, type ChannelOptions } from '@grpc/grpc-js';
import { RateLimitRequest, RateLimitServiceClient, type RateLimitResponse } from '../../src/gen/rate_limit.js';
import { onCleanup } from './cleanup.js';
import { connectionManager, startEnvoy, type EnvoyOptions } from './envoy.js';

export const RATE_LIMIT_ENVOY_FILE = 'envoy/envoy-ratelimit.yaml';

export interface RateLimitEnvoyOptions extends EnvoyOptions {
  /** Settings of the rate-limit filter that replace the shipped ones, such as `domain`. */
  filter?: object;
  /** Routes in place of the shipped ones and their descriptors. See `limitedRoute`. */
  routes?: object[];
}

/** An action that makes the entry `key` from the header `x-<key>`. Without the header there is no descriptor. */
export const fromHeader = (key: string) => ({ request_headers: { header_name: `x-${key}`, descriptor_key: key } });

/** An action that makes the same entry for every request. */
export const fixedEntry = (key: string, value: string) => ({
  generic_key: { descriptor_key: key, descriptor_value: value },
});

/**
 * A route to the upstream, with a descriptor for each of `rateLimits`. Envoy reads `hits_addend` only in the filter's
 * own settings for a route, and its oldest version reads `limit` only in the route itself.
 */
export function limitedRoute(prefix: string, rateLimits: object[]) {
  const match = { prefix };
  if (!rateLimits.some((each) => 'hits_addend' in each))
    return { match, route: { cluster: 'upstream', rate_limits: rateLimits } };
  const type = 'type.googleapis.com/envoy.extensions.filters.http.ratelimit.v3.RateLimitPerRoute';
  const perFilter = { 'envoy.filters.http.ratelimit': { '@type': type, rate_limits: rateLimits } };
  return { match, route: { cluster: 'upstream' }, typed_per_filter_config: perFilter };
}

/** Runs the shipped file with the rate-limit filter. */
export function startRateLimitEnvoy({ filter, routes, edit, ...options }: RateLimitEnvoyOptions) {
  return startEnvoy({
    file: RATE_LIMIT_ENVOY_FILE,
    ...options,
    edit(config) {
      const { http_filters: filters, route_config: routing } = connectionManager(config);
      Object.assign(filters[0].typed_config, filter);
      if (routes) routing.virtual_hosts = [{ name: 'all', domains: ['*'], routes }];
      edit?.(config);
    },
  });
}

/** Calls `ShouldRateLimit` directly, with no Envoy in between. An RPC error rejects. */
export function rateLimitClient(port: number, options: ChannelOptions = {}) {
  const grpc = new RateLimitServiceClient(`127.0.0.1:${port}`, credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
    'grpc.enable_retries': 0,
    'grpc.use_local_subchannel_pool': 1,
    ...options,
  });
  onCleanup(() => grpc.close());
  return (request: Parameters<typeof RateLimitRequest.fromPartial>[0]) =>
    new Promise<RateLimitResponse>((resolve, reject) => {
      const deadline = Date.now() + 30_000;
      grpc.shouldRateLimit(RateLimitRequest.fromPartial(request), new Metadata(), { deadline }, (error, response) =>
        error ? reject(error) : resolve(response),
      );
    });
}
