import { join } from 'node:path';
import { parseDurationMs } from '../../../src/common/duration.js';
import { Child, connectionManager, freePort, request, resource, tempDir } from '../../support/index.js';
import { replaceFilters, startFront, type Rig, type Stack } from './stack.js';
import { startService } from './tollgates.js';
import { AUDIENCE, ISSUER, LIMITS } from './workload.js';

const DOMAIN = 'api';

const filter = (name: string, type: string, settings: object) => ({
  name: `envoy.filters.http.${name}`,
  typed_config: { '@type': `type.googleapis.com/envoy.extensions.filters.http.${name}.v3.${type}`, ...settings },
});

async function startRatelimit(rig: Rig) {
  const [grpc, http, debug] = [await freePort(), await freePort(), await freePort()];
  const descriptors = LIMITS.map(({ name, limit }) => ({
    key: name,
    rate_limit: { unit: name, requests_per_unit: limit },
  }));
  const root = tempDir({ 'ratelimit/config/api.yaml': JSON.stringify({ domain: DOMAIN, descriptors }) });
  const env = {
    // By default it listens on every interface, and sends statistics to a port that is not ours.
    ...{ HOST: '127.0.0.1', GRPC_HOST: '127.0.0.1', DEBUG_HOST: '127.0.0.1', USE_STATSD: 'false' },
    ...{ PORT: String(http), GRPC_PORT: String(grpc), DEBUG_PORT: String(debug), LOG_LEVEL: 'warn' },
    ...{ RUNTIME_ROOT: root, RUNTIME_SUBDIRECTORY: 'ratelimit', RUNTIME_WATCH_ROOT: 'false' },
    ...{ REDIS_SOCKET_TYPE: 'tcp', REDIS_URL: `127.0.0.1:${rig.redis.port}` },
  };
  const service = new Child(rig.ratelimit!, [], { env });
  await service.waitUntil('it is healthy', async () => (await request(http, '/healthcheck')).status === 200);
  return { service, port: grpc };
}

async function startLimitador(rig: Rig) {
  const [grpc, http] = [await freePort(), await freePort()];
  const limits = LIMITS.map(({ name, limit, window }) => ({
    namespace: DOMAIN,
    max_value: limit,
    seconds: parseDurationMs(window)! / 1000,
    conditions: [],
    variables: ['descriptors[0].user'],
    name,
  }));
  const file = join(tempDir({ 'limits.yaml': JSON.stringify(limits) }), 'limits.yaml');
  const service = new Child(rig.limitador!, [
    ...['--rls-ip', '127.0.0.1', '--rls-port', `${grpc}`, '--http-ip', '127.0.0.1', '--http-port', `${http}`],
    ...['--rate-limit-headers', 'DRAFT_VERSION_03', file, 'redis', rig.redis.url],
  ]);
  await service.waitUntil('it is healthy', async () => (await request(http, '/status')).status === 200);
  return { service, port: grpc, keys: ['user'], sendsOwnHeaders: true };
}

/** Counts the same two fixed windows as envoyproxy/ratelimit does. */
async function startTollgateAsLimiter(rig: Rig) {
  const descriptors = LIMITS.map((limit) => ({
    entries: [{ key: limit.name }],
    limits: [{ ...limit, algorithm: 'FixedWindow' }],
  }));
  const { tollgate, fallbacks } = await startService(rig, {
    config: [resource('RateLimitDomain', DOMAIN, { descriptors })],
  });
  return { service: tollgate.process, port: tollgate.ports.grpc, fallbacks };
}

interface Limiter extends Pick<Stack, 'service' | 'fallbacks'> {
  port: number;
  /** The key of each descriptor that Envoy sends. Default: one for each limit. */
  keys?: string[];
  sendsOwnHeaders?: boolean;
}

/** Envoy verifies the token itself, with its cache on, and asks a rate-limit service about two limits. */
async function jwtAuthnWith(
  rig: Rig,
  { port, keys = LIMITS.map(({ name }) => name), sendsOwnHeaders, ...limiter }: Limiter,
): Promise<Stack> {
  const provider = {
    issuer: ISSUER,
    audiences: [AUDIENCE],
    forward: true,
    local_jwks: { inline_string: JSON.stringify({ keys: [rig.workload.key.jwk] }) },
    claim_to_headers: [{ header_name: 'x-user-id', claim_name: 'sub' }],
    jwt_cache_config: { jwt_cache_size: 10_000 },
  };
  const filters = [
    filter('jwt_authn', 'JwtAuthentication', {
      providers: { sso: provider },
      rules: [{ match: { prefix: '/' }, requires: { provider_name: 'sso' } }],
    }),
    filter('ratelimit', 'RateLimit', {
      domain: DOMAIN,
      timeout: '2s',
      failure_mode_deny: true,
      enable_x_ratelimit_headers: sendsOwnHeaders ? 'OFF' : 'DRAFT_VERSION_03',
      rate_limit_service: { transport_api_version: 'V3', grpc_service: { envoy_grpc: { cluster_name: 'tollgate' } } },
    }),
  ];
  const envoy = await startFront(rig, {
    tollgate: port,
    edit(config) {
      replaceFilters(config, filters);
      connectionManager(config).route_config.virtual_hosts[0].rate_limits = keys.map((name) => ({
        actions: [{ request_headers: { header_name: 'x-user-id', descriptor_key: name } }],
      }));
    },
  });
  return { envoy, ...limiter, credentials: rig.workload.warmTokens, enforces: true };
}

export const jwtAuthnWithRatelimit = async (rig: Rig) => jwtAuthnWith(rig, await startRatelimit(rig));
export const jwtAuthnWithLimitador = async (rig: Rig) => jwtAuthnWith(rig, await startLimitador(rig));
export const jwtAuthnWithTollgate = async (rig: Rig) => jwtAuthnWith(rig, await startTollgateAsLimiter(rig));
