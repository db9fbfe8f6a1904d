import { Child, connectionManager, freePort, repoPath, request, tempDir } from '../../support/index.js';
import { replaceFilters, startFront, type Rig, type Stack } from './stack.js';
import { nodeFlags } from './tollgates.js';
import { AUDIENCE, ISSUER, LIMITS } from './workload.js';

export async function envoyAlone(rig: Rig): Promise<Stack> {
  const envoy = await startFront(rig, {
    tollgate: [],
    waitForHealthy: false,
    edit: (config) => replaceFilters(config, []),
  });
  return { envoy, credentials: rig.workload.warmTokens, enforces: false };
}

export async function floor(rig: Rig): Promise<Stack> {
  const port = await freePort();
  const service = new Child(process.execPath, [
    ...nodeFlags(),
    repoPath('test/programs/benchmark/floor.mjs'),
    String(port),
  ]);
  const envoy = await startFront(rig, { tollgate: port });
  return { envoy, service, credentials: rig.workload.warmTokens, enforces: false };
}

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
  const root = tempDir({ 'ratelimit/config/api.yaml': JSON.stringify({ domain: 'api', descriptors }) });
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

/** Envoy verifies the token itself, with its cache on, and asks envoyproxy/ratelimit about two fixed windows. */
export async function jwtAuthnWithRatelimit(rig: Rig): Promise<Stack> {
  const { service, port } = await startRatelimit(rig);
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
      domain: 'api',
      timeout: '2s',
      failure_mode_deny: true,
      enable_x_ratelimit_headers: 'DRAFT_VERSION_03',
      rate_limit_service: { transport_api_version: 'V3', grpc_service: { envoy_grpc: { cluster_name: 'tollgate' } } },
    }),
  ];
  const envoy = await startFront(rig, {
    tollgate: port,
    edit(config) {
      replaceFilters(config, filters);
      connectionManager(config).route_config.virtual_hosts[0].rate_limits = LIMITS.map(({ name }) => ({
        actions: [{ request_headers: { header_name: 'x-user-id', descriptor_key: name } }],
      }));
    },
  });
  return { envoy, service, credentials: rig.workload.warmTokens, enforces: true };
}
