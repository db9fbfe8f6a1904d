import { randomBytes, randomUUID } from 'node:crypto';
import { decodeJwt } from 'jose';
import { HEAP_FLAGS } from '../../../cmd/server/heap.js';
import {
  freePort,
  inParallel,
  repoPath,
  resource,
  shippedNodeOptions,
  startTollgate,
  type Tollgate,
} from '../../support/index.js';
import { startIntrospectionServer } from '../../support/introspection-server.js';
import { startFront, type Rig, type Stack } from './stack.js';
import { AUDIENCE, ISSUER, jwtAuthenticator, LIMITS, makeConsumers, PATH, policy } from './workload.js';

/** The chart's settings, and those that `serve` makes itself, so that the floor has them too. */
export function nodeFlags(): string[] {
  return [...shippedNodeOptions().split(' '), ...HEAP_FLAGS];
}

interface Variant {
  config?: object[];
  files?: Record<string, string>;
  credentials?: string[];
  httpMode?: boolean;
  keepLogs?: boolean;
}

async function countFallbacks(tollgate: Tollgate) {
  const metrics = await tollgate.metrics();
  const causes = ['timeout', 'out_of_memory', 'write_refused', 'error'];
  return causes.reduce((sum, cause) => sum + (metrics.value('tollgate_store_failures_total', { cause }) ?? 0), 0);
}

/** Default settings, but for a key prefix of its own. */
export async function startService(rig: Rig, variant: Variant) {
  const httpPort = variant.httpMode ? await freePort() : undefined;
  const tollgate = await startTollgate({
    // The log is written, and thrown away: reading it here would take CPU from what is measured.
    command: [
      '/bin/sh',
      '-c',
      'exec "$@" >/dev/null',
      'sh',
      process.execPath,
      ...nodeFlags(),
      repoPath('dist/cmd/tollgate.js'),
    ],
    files: {
      ...variant.files,
      'public.pem': rig.workload.key.pem,
      'config.json': JSON.stringify(variant.config ?? [jwtAuthenticator, policy(LIMITS)]),
    },
    redis: rig.redis.url,
    args: [
      '--store-timeout',
      '50ms',
      '--redis-prefix',
      randomUUID().slice(0, 8),
      ...(httpPort ? ['--http-listen', `127.0.0.1:${httpPort}`] : []),
    ],
  });
  return { tollgate, httpPort, fallbacks: () => countFallbacks(tollgate) };
}

async function start(rig: Rig, variant: Variant = {}) {
  const { tollgate, httpPort, fallbacks } = await startService(rig, variant);
  const envoy = await startFront(rig, {
    file: httpPort ? 'envoy/envoy-http.yaml' : undefined,
    tollgate: httpPort ?? tollgate.ports.grpc,
    clusters: { 'tollgate-logs': tollgate.ports.grpc },
    healthPorts: httpPort ? [tollgate.ports.metrics] : undefined,
    keepLogs: variant.keepLogs,
  });
  const credentials = variant.credentials ?? rig.workload.warmTokens;
  const stack: Stack = {
    envoy,
    service: tollgate.process,
    credentials,
    enforces: true,
    fallbacks,
  };
  return { tollgate, stack };
}

const variant = (describe: (rig: Rig) => Variant) => async (rig: Rig) => (await start(rig, describe(rig))).stack;

export const grpcMode = variant(() => ({}));
export const httpMode = variant(() => ({ httpMode: true }));
export const withAccessLog = variant(() => ({ keepLogs: true }));
export const newTokens = variant((rig) => ({ credentials: rig.workload.tokens }));

export const manyPolicies = variant(() => {
  const others = Array.from({ length: 999 }, (_, i) => policy(LIMITS, `other-${i}`, [`/service-${i}/**`]));
  return { config: [jwtAuthenticator, policy(LIMITS), ...others] };
});

export const tenLimits = variant(() => {
  const limits = Array.from({ length: 5 }, (_, i) => LIMITS.map((limit) => ({ ...limit, name: `${limit.name}_${i}` })));
  return { config: [jwtAuthenticator, policy(limits.flat())] };
});

/** A calendar month takes the place of the day, so that there are still two limits. */
const monthly = (fields: object) =>
  variant(() => {
    const month = { name: 'month', algorithm: 'FixedWindow', limit: 30_000_000, window: 'month', ...fields };
    return { config: [jwtAuthenticator, policy(LIMITS.map((limit) => (limit.name === 'day' ? month : limit)))] };
  });

export const monthlyLimit = monthly({});
export const monthlyHistory = monthly({ history: 12 });

export async function overLimit(rig: Rig): Promise<Stack> {
  const limits = LIMITS.map((limit) => (limit.name === 'day' ? { ...limit, limit: 2 } : limit));
  const { stack } = await start(rig, { config: [jwtAuthenticator, policy(limits)] });
  return { ...stack, status: 429 };
}

export async function apiKeys(rig: Rig, count = 10_000): Promise<Stack> {
  const consumers = makeConsumers(count);
  const config = [
    resource('Plan', 'basic', { limits: LIMITS }),
    resource('Authenticator', 'sso', { apiKey: {} }),
    policy([]),
  ];
  const { tollgate, stack } = await start(rig, { config, credentials: consumers.map(({ key }) => key) });
  await inParallel(count, 16, async (i) => {
    const { id, sha256 } = consumers[i]!;
    const spec = { plan: 'basic', apiKeys: [{ authenticator: 'sso', sha256 }] };
    const { status, body } = await tollgate.admin('PUT', `/v1/consumers/${id}`, spec);
    if (status >= 300) throw new Error(`Cannot create a consumer: ${body}`);
  });
  return stack;
}

/** The answers have the claims of the warm JWTs, and stay cached for the whole run. */
export async function opaqueTokens(rig: Rig): Promise<Stack> {
  const { url, answers } = await startIntrospectionServer();
  for (const jwt of rig.workload.warmTokens)
    answers.set(randomBytes(32).toString('base64url'), { active: true, token_type: 'Bearer', ...decodeJwt(jwt) });
  const credentials = [...answers.keys()];
  const client = { url, clientId: 'tollgate', clientSecret: { file: 'client-secret' } };
  const introspection = { ...client, issuers: [ISSUER], audiences: [AUDIENCE], cacheFor: '1h' };
  const config = [resource('Authenticator', 'sso', { introspection }), policy(LIMITS)];
  const { stack } = await start(rig, { config, credentials, files: { 'client-secret': randomUUID() } });
  await inParallel(credentials.length, 8, (i) => stack.envoy.request(PATH, { token: credentials[i] }));
  return stack;
}
