import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { repoPath } from '../support/index.js';
import { CHART, contentOf, find, helm, namesOf, podOf, render, selects, type Manifest } from './render.js';
import { fromNamespace, VALUE_SETS } from './value-sets.js';

const read = (path: string) => readFileSync(repoPath(path), 'utf8');
const podsIn = (manifests: Manifest[]) =>
  manifests.filter(({ kind }) => ['Deployment', 'StatefulSet', 'Pod'].includes(kind)).map(podOf);
const serverIn = (manifests: Manifest[]) => podOf(find(manifests, 'Deployment')).spec;
const variablesIn = (manifests: Manifest[]) =>
  Object.fromEntries(
    serverIn(manifests).containers[0].env.map((each: Manifest) => [
      each.name,
      each.value ?? each.valueFrom.secretKeyRef,
    ]),
  );

describe.each(Object.entries(VALUE_SETS))('values: %s', (_, values) => {
  test('helm lint passes', async () => {
    expect(await helm(['lint', '--strict', CHART], values)).toMatchObject({ code: 0, stderr: '' });
  });

  test('each selector finds one kind of pod, and each pod is confined', async () => {
    const manifests = await render(values);
    const pods = podsIn(manifests);
    for (const { spec } of manifests) {
      const selector = spec?.selector ?? spec?.podSelector;
      if (!selector) continue;
      expect(pods.filter(({ metadata }) => selects(selector.matchLabels ?? selector, metadata.labels))).toHaveLength(1);
    }
    for (const { spec } of pods) {
      expect(spec).toMatchObject({ enableServiceLinks: false, securityContext: { runAsNonRoot: true } });
      expect(spec.containers[0].securityContext).toMatchObject({ readOnlyRootFilesystem: true });
      expect(Object.keys(spec.containers[0].resources.requests)).toEqual(['cpu', 'memory']);
    }
    expect(JSON.stringify(manifests)).not.toContain('tollgate.dev/secret');
  });
});

test('the Services for Envoy have its ports and no others', async () => {
  const manifests = await render({ httpMode: { enabled: true } });
  for (const name of ['tollgate', 'tollgate-headless']) {
    expect(find(manifests, 'Service', name).spec.ports).toMatchObject([
      { name: 'grpc', appProtocol: 'grpc' },
      { name: 'http', appProtocol: 'http' },
    ]);
  }
  expect(find(manifests, 'Service', 'tollgate-headless').spec.clusterIP).toBe('None');
  expect(find(manifests, 'Service').spec.clusterIP).toBeUndefined();
});

test('with existing Secrets none is generated, so two renderings are the same', async () => {
  const manifests = await render(VALUE_SETS.gitops);
  expect(await render(VALUE_SETS.gitops)).toEqual(manifests);
  expect([...namesOf(manifests, 'Secret'), ...namesOf(manifests, 'ConfigMap')]).toEqual([]);
  expect(variablesIn(manifests)).toMatchObject({
    TOLLGATE_ADMIN_TOKEN: { name: 'mine', key: 'admin' },
    TOLLGATE_ENCRYPTION_KEY: { name: 'mine', key: 'key' },
    TOLLGATE_REDIS_PASSWORD: { name: 'mine', key: 'password' },
  });
});

test('your Redis replaces the bundled one, its URL stays in a Secret, and a new URL replaces the pods', async () => {
  const url = 'redis://:hunter2@store';
  const manifests = await render({ redis: { url } });
  expect(namesOf(manifests, 'StatefulSet')).toEqual([]);
  const { name, key } = variablesIn(manifests).TOLLGATE_REDIS;
  expect(contentOf(find(manifests, 'Secret', name))[key]).toBe(url);
  expect(JSON.stringify(manifests)).not.toContain('hunter2');
  const moved = await render({ redis: { url: 'redis://other' } });
  expect(podOf(find(moved, 'Deployment'))).not.toEqual(podOf(find(manifests, 'Deployment')));
});

test('only with custom resources is there a token and a Role', async () => {
  const without = await render(VALUE_SETS.newcomer);
  expect(podsIn(without).map(({ spec }) => spec.automountServiceAccountToken)).toEqual([false, false, false, false]);
  expect(namesOf(without, 'Role')).toEqual([]);

  const manifests = await render(VALUE_SETS.production);
  const kinds = ['authenticators', 'admissionpolicies', 'plans', 'consumers', 'ratelimitdomains'];
  expect(find(manifests, 'Role').rules).toEqual([
    { apiGroups: ['tollgate.dev'], resources: kinds, verbs: ['list', 'watch'] },
    { apiGroups: ['tollgate.dev'], resources: kinds.map((kind) => `${kind}/status`), verbs: ['patch'] },
    { apiGroups: [''], resources: ['secrets'], verbs: ['list', 'watch'] },
  ]);
  expect(find(manifests, 'RoleBinding').subjects).toEqual([
    { kind: 'ServiceAccount', name: 'gate', namespace: 'edge' },
  ]);
  expect(podsIn(manifests).filter(({ spec }) => spec.automountServiceAccountToken)).toMatchObject([
    {
      spec: { serviceAccountName: 'gate', containers: [{ args: expect.arrayContaining(['--watch-namespace=edge']) }] },
    },
  ]);
});

test('a network policy opens each port to its own peers, and an unnamed port to nobody', async () => {
  const manifests = await render({ networkPolicy: { enabled: true, envoyFrom: [fromNamespace('gateway')] } });
  const own = (component: string) => ({ podSelector: { matchLabels: { 'app.kubernetes.io/component': component } } });
  expect(find(manifests, 'NetworkPolicy').spec.ingress).toMatchObject([
    { ports: [{ port: 'grpc' }], from: [own('envoy'), own('test')] },
    { ports: [{ port: 'grpc' }], from: [fromNamespace('gateway')] },
  ]);
  expect(find(manifests, 'NetworkPolicy', 'tollgate-redis').spec.ingress).toMatchObject([{ from: [own('server')] }]);
});

test('an autoscaler owns the number of replicas', async () => {
  const manifests = await render({ autoscaling: { enabled: true } });
  expect(find(manifests, 'Deployment').spec.replicas).toBeUndefined();
  expect(find(manifests, 'HorizontalPodAutoscaler').spec.scaleTargetRef.name).toBe('tollgate');
});

test('the monitoring objects hold the chart’s dashboard, and find the metrics Service', async () => {
  const on = { enabled: true, labels: { release: 'prometheus' } };
  const manifests = await render({ serviceMonitor: on, prometheusRule: on, dashboard: { enabled: true } });
  const dashboard = find(manifests, 'ConfigMap', 'tollgate-dashboard');
  expect(dashboard.data['tollgate.json']).toBe(read('charts/tollgate/files/dashboard.json'));
  expect(dashboard.metadata.labels.grafana_dashboard).toBe('1');

  const { metadata, spec } = find(manifests, 'ServiceMonitor');
  expect(metadata.labels.release).toBe('prometheus');
  const scraped = manifests.filter(
    (each) => each.kind === 'Service' && selects(spec.selector.matchLabels, each.metadata.labels),
  );
  expect(scraped).toMatchObject([{ spec: { ports: [{ name: spec.endpoints[0].port }] } }]);
});

test('long release names fit, and stay apart', async () => {
  const names = [];
  for (const ending of ['a', 'b']) {
    const manifests = await render(VALUE_SETS.newcomer, { release: `${'long.'.repeat(10)}${ending}` });
    names.push(...namesOf(manifests, 'Service'), ...namesOf(manifests, 'Deployment').map((name) => `${name}-pods`));
    expect(namesOf(manifests, 'StatefulSet')[0]!.length).toBeLessThanOrEqual(52);
  }
  expect(new Set(names).size).toBe(names.length);
  for (const name of names) expect(name).toMatch(/^[a-z][a-z0-9-]{0,62}$/);
});

test('the chart agrees with the package’s version and the image’s heap', async () => {
  const { version } = JSON.parse(read('package.json'));
  expect(parse(read('charts/tollgate/Chart.yaml'))).toMatchObject({ version, appVersion: version });
  expect(read('Dockerfile')).toContain(`NODE_OPTIONS="${variablesIn(await render()).NODE_OPTIONS}"`);
});
