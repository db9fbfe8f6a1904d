import { expect, test } from 'vitest';
import { resource } from '../support/index.js';
import { CHART, helm } from './render.js';

const url = 'redis://store';
const tls = { enabled: true, existingSecret: 'server' };
const plan = resource('Plan', 'free');

const REFUSED: [string, object, string | RegExp][] = [
  ['an unknown value', { replicas: 3 }, /'?replicas'? (is )?not allowed/],
  ['an unknown nested value', { redis: { bundled: { persistance: {} } } }, 'persistance'],
  ['a duration without a unit', { storeTimeout: '50' }, 'storeTimeout'],
  ['an unquoted off', { decisionLog: false }, 'decisionLog'],
  ['a misspelt kind', { config: [{ ...plan, kind: 'Plans' }] }, 'kind'],
  ['config as a map', { config: plan }, 'config'],
  ['an upstream that is a URL', { envoy: { enabled: true, upstream: 'http://shop' } }, 'upstream'],
  ['an empty peer', { networkPolicy: { envoyFrom: [{}] } }, 'envoyFrom'],

  ['the name of a file as config', { config: 'policy.yaml' }, '--set-file config=FILE'],
  ['the name of a folder as config', { config: './my policies' }, '--set-file config=FILE'],
  ['an origin with a final slash', { envoy: { cors: { allowOrigins: ['https://a.example/'] } } }, 'not an origin'],
  ['an origin without a scheme', { envoy: { cors: { allowOrigins: ['a.example'] } } }, 'not an origin'],
  ['cookies from any site', { envoy: { cors: { allowOrigins: ['*'], allowCredentials: true } } }, 'List the origins'],
  ['two Redis URLs', { redis: { url, existingSecret: 'store' } }, 'redis.url or redis.existingSecret, not both'],
  ['a URL without Redis', { replicaCount: 1, redis: { enabled: false, url } }, 'would be ignored'],
  ['replicas without Redis', { redis: { enabled: false } }, 'Several replicas need a shared store'],
  [
    'autoscaling without Redis',
    { replicaCount: 1, redis: { enabled: false }, autoscaling: { enabled: true } },
    'shared store',
  ],
  ['a URL of another kind', { redis: { url: 'store:6379' } }, 'redis.url must start with'],
  ['two passwords', { redis: { url: 'redis://:one@store', password: { existingSecret: 'two' } } }, 'Keep one'],
  ['an authority for plain Redis', { redis: { url, tls: { existingSecret: 'ca' } } }, 'rediss URL'],
  [
    'a Redis certificate from nowhere',
    { redis: { tls: { clientCertificate: true } } },
    'needs redis.tls.existingSecret',
  ],
  ['a Redis too large for its pod', { redis: { bundled: { maxMemoryMb: 512 } } }, 'at least twice'],
  [
    'a Redis URL in extraEnv',
    { extraEnv: [{ name: 'TOLLGATE_REDIS_FILE', value: '/url' }] },
    'extraEnv sets TOLLGATE_REDIS_FILE',
  ],
  [
    'a variable that a flag would beat',
    { extraEnv: [{ name: 'TOLLGATE_TRUSTED_HOPS', value: '1' }] },
    'the chart controls',
  ],

  ['two configurations', { config: [plan], existingConfigMap: 'mine' }, 'config or existingConfigMap, not both'],
  ['a drain past the grace period', { drainDelaySeconds: 26 }, 'at least 5 more than drainDelaySeconds'],
  [
    'a heap past the limit',
    { heap: { oldSpaceMb: 1000 }, resources: { limits: { memory: '1Gi' } } },
    'is 1024Mi, and this heap needs',
  ],
  ['a limit in bytes below the heap', { resources: { limits: { memory: 104_857_600 } } }, 'is 100Mi'],
  ['autoscaling upside down', { autoscaling: { enabled: true, minReplicas: 11 } }, 'above autoscaling.maxReplicas'],
  ['autoscaling on nothing', { autoscaling: { enabled: true }, resources: null }, 'needs resources.requests.cpu'],
  ['an Envoy with nothing to guard', { envoy: { enabled: true } }, 'needs envoy.upstream'],
  ['an upstream on no port', { envoy: { upstream: 'shop:70000' } }, 'from 1 to 65535'],
  ['a network policy that shuts Envoy out', { networkPolicy: { enabled: true } }, 'needs networkPolicy.envoyFrom'],
  [
    'one that shuts Prometheus out',
    { networkPolicy: { enabled: true }, serviceMonitor: { enabled: true } },
    'metricsFrom',
  ],
  [
    'a Role for the default account',
    { customResources: { enabled: true }, serviceAccount: { create: false } },
    'default account',
  ],
  ['TLS without a certificate', { tls: { enabled: true } }, 'needs tls.existingSecret'],
  ['mutual TLS without TLS', { tls: { mutual: true } }, 'would stay plain'],
  ['mutual TLS that its own test would fail', { tls: { ...tls, mutual: true } }, 'needs tls.clientSecret'],
  ['a way around mutual TLS', { tls: { ...tls, mutual: true }, httpMode: { enabled: true } }, 'does not guard'],
];

test.each(REFUSED)('the install refuses %s', async (_, values, reason) => {
  const { code, stderr } = await helm(['install', 'tollgate', CHART, '--dry-run=client'], values);
  expect(stderr).toMatch(reason);
  expect(code).toBe(1);
});

test('the refusal of a Redis URL does not repeat it', async () => {
  const { stderr } = await helm(['template', CHART], { redis: { url: 'http://:hunter2@store' } });
  expect(stderr).toContain('redis.url');
  expect(stderr).not.toContain('hunter2');
});
