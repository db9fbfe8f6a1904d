import { parse } from 'yaml';
import { beforeAll, expect, test } from 'vitest';
import { connectionManager, eventually, issueCertificate, makeCertificates, request } from '../support/index.js';
import { resource, runCli, startEnvoy, startRedis, startUpstream, tempDir } from '../support/index.js';
import type { Certificates } from '../support/index.js';
import { LocalPods } from './local-pods.js';
import { render, renderNotes, secret, snippetIn } from './render.js';

const SERVER_NAME = 'tollgate.edge.svc';

const values = {
  replicaCount: 1,
  storeTimeout: '2s',
  drainDelaySeconds: 0,
  tls: { enabled: true, existingSecret: 'server', mutual: true, clientSecret: 'client' },
  redis: {
    existingSecret: 'store',
    password: { existingSecret: 'store' },
    tls: { existingSecret: 'store-tls', clientCertificate: true },
  },
  envoy: { enabled: true, upstream: 'shop:8080' },
  tests: { expectStatus: 200 },
  config: [resource('AdmissionPolicy', 'open', { authenticators: ['anonymous'] })],
};

async function secretsFrom({ ca, client }: Certificates) {
  const server = await issueCertificate(ca, 'server', [SERVER_NAME]);
  return [
    secret('server', { 'ca.crt': ca.cert, 'tls.crt': server.cert, 'tls.key': server.key }),
    secret('client', { 'tls.crt': client.cert, 'tls.key': client.key }),
  ];
}

let certificates: Certificates;
let pods: LocalPods;
let tollgate: Awaited<ReturnType<LocalPods['startTollgates']>>[number];
let upstream: number;
let envoy: number;

beforeAll(async () => {
  certificates = await makeCertificates();
  const password = 'p@ss: "word"/%';
  const redis = await startRedis({ tls: true, password, args: ['--tls-auth-clients', 'yes'] });
  const { ca, client } = redis.certificates!;
  upstream = (await startUpstream()).port;
  const mine = [
    ...(await secretsFrom(certificates)),
    secret('store', { url: `rediss://127.0.0.1:${redis.port}`, password }),
    secret('store-tls', { 'ca.crt': ca.cert, 'tls.crt': client.cert, 'tls.key': client.key }),
  ];
  pods = new LocalPods([...(await render(values)), ...mine], { 'shop:8080': upstream });
  tollgate = (await pods.startTollgates())[0]!;
  envoy = await pods.startEnvoy();
});

test('the chart’s Envoy and test pass with mutual TLS, on a Redis that wants it too', async () => {
  expect((await request(envoy, '/things')).json).toMatchObject({ path: '/things' });
  expect(await pods.runTest()).toMatchObject({ code: 0 });
});

test('a client without a certificate gets no answer', async () => {
  const trust = ['--cacert', certificates.ca.certFile, '--server-name', SERVER_NAME];
  expect(await runCli(['check', '--server', `127.0.0.1:${tollgate.ports.grpc}`, ...trust, '/'])).toMatchObject({
    code: 2,
  });
});

test('the snippet in the notes passes traffic', async () => {
  const { ca, client } = certificates;
  const folder = tempDir({ 'ca.crt': ca.cert, 'tls.crt': client.cert, 'tls.key': client.key });
  const { clusters, ...settings } = parse(snippetIn(await renderNotes(values)).replaceAll('/etc/envoy/tls', folder));
  const own = await startEnvoy({
    tollgate: tollgate.ports.grpc!,
    upstream,
    edit(config) {
      const [upstreamCluster, grpcCluster, { load_assignment }] = config.static_resources.clusters;
      config.static_resources.clusters = [
        upstreamCluster,
        grpcCluster,
        ...clusters.map((cluster: any) => ({
          ...cluster,
          load_assignment: { ...load_assignment, cluster_name: cluster.name },
        })),
      ];
      const manager = connectionManager(config);
      Object.assign(manager, settings, { http_filters: [...settings.http_filters, manager.http_filters.at(-1)] });
    },
  });
  expect((await own.request('/things')).json).toMatchObject({ path: '/things' });
  await own.stop();
});

test('the chart’s Envoy follows renewed certificates', async () => {
  pods.apply(...(await secretsFrom(await makeCertificates())));
  // Only a new connection shows which certificates are in use.
  await tollgate.restart();
  await eventually(async () => expect((await request(envoy, '/things')).status).toBe(200));
});
