import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { connectionManager, extAuthzFilter, repoPath, tollgateCluster } from '../support/index.js';
import { withHttps } from '../e2e/llm/envoy-file.js';
import { withOptions } from '../e2e/platforms/shipped.js';
import { find, render, renderNotes, snippetIn } from './render.js';

const withEnvoy = (settings: object = {}) => ({ envoy: { enabled: true, upstream: 'shop:8080', ...settings } });
const envoyConfig = (manifests: Awaited<ReturnType<typeof render>>) =>
  parse(find(manifests, 'ConfigMap', 'tollgate-envoy').data['envoy.yaml']);

/** envoy/envoy.yaml, with the addresses that it says to change set for this release. */
function reference(text = readFileSync(repoPath('envoy/envoy.yaml'), 'utf8')) {
  const config = parse(text);
  const { listeners, clusters } = config.static_resources;
  const addressOf = (cluster: any) =>
    cluster.load_assignment.endpoints[0].lb_endpoints[0].endpoint.address.socket_address;
  Object.assign(listeners[0].address.socket_address, { address: '0.0.0.0', ipv4_compat: false });
  addressOf(clusters[0]).address = 'shop';
  addressOf(tollgateCluster(config)).address = 'tollgate-headless.edge.svc.cluster.local';
  return config;
}

test('the chart’s Envoy is envoy/envoy.yaml', async () => {
  expect(envoyConfig(await render(withEnvoy())).static_resources).toEqual(reference().static_resources);
});

test('its options are the blocks that envoy/envoy.yaml has in comments', async () => {
  const options = { translateGrpcWeb: true, cors: { allowOrigins: ['https://app.example.com'] } };
  const { static_resources } = reference(withOptions('envoy.yaml', options));
  expect(envoyConfig(await render(withEnvoy(options))).static_resources).toEqual(static_resources);
});

test('with envoy.llm it is envoy/envoy-llm.yaml, and envoy.llm.https is its blocks marked HTTPS', async () => {
  const plain = reference(readFileSync(repoPath('envoy/envoy-llm.yaml'), 'utf8'));
  const rendered = async (llm: object) => envoyConfig(await render(withEnvoy({ llm }))).static_resources;
  expect(await rendered({ enabled: true })).toEqual(plain.static_resources);
  expect(await rendered({ enabled: true, https: true })).toEqual(reference(withHttps()).static_resources);
  await expect(render({ envoy: { llm: { enabled: true } } })).rejects.toThrow('needs envoy.enabled');
});

test('values that were saved before those options existed give the same Envoy', async () => {
  const absent = {
    translateGrpcWeb: null,
    cors: null,
    llm: null,
    idleTimeoutSeconds: null,
    responseTimeoutSeconds: null,
  };
  const manifests = await render({ ...withEnvoy(absent), enabled: null });
  expect(envoyConfig(manifests).static_resources).toEqual(reference().static_resources);
});

test('the snippet in the notes is all that envoy/envoy.yaml has for Tollgate', async () => {
  const config = reference();
  const {
    '@type': _type,
    stat_prefix,
    route_config,
    upgrade_configs,
    stream_idle_timeout,
    local_reply_config,
    http_filters,
    access_log,
    ...settings
  } = connectionManager(config);
  expect(parse(snippetIn(await renderNotes()))).toEqual({
    ...settings,
    http_filters: http_filters.slice(1, 2),
    access_log: access_log.slice(0, 2),
    clusters: config.static_resources.clusters.slice(2),
  });
});

test('a change to Envoy’s settings reaches its file and replaces its pods', async () => {
  const before = await render(withEnvoy());
  const after = await render(withEnvoy({ maxRequestBytes: 1_000_000, settleHeaders: ['x-tokens'] }));
  const config = envoyConfig(after);
  expect(extAuthzFilter(config).with_request_body.max_request_bytes).toBe(1_000_000);
  expect(connectionManager(config).access_log[0].typed_config.additional_response_headers_to_log).toEqual([
    'x-tokens',
    'grpc-status',
  ]);
  const podsOf = (manifests: typeof before) => find(manifests, 'Deployment', 'tollgate-envoy').spec.template;
  expect(podsOf(after)).not.toEqual(podsOf(before));
});

test('the circuit breaker grows with the replicas, and the Envoys share it', async () => {
  const config = envoyConfig(await render({ ...withEnvoy(), replicaCount: 5 }));
  expect(tollgateCluster(config).circuit_breakers.thresholds[0].max_requests).toBe((5 * 576) / 2);
});

test('the notes say who is trusted, and whether anything limits them', async () => {
  expect(await renderNotes()).toMatch(/is trusted as Envoy.*\nAt present any pod can/);
  const guarded = await renderNotes({ ...withEnvoy(), networkPolicy: { enabled: true } });
  expect(guarded).toContain('is trusted as Envoy');
  expect(guarded).not.toContain('any pod can');
});
