import { join } from 'node:path';
import { expect } from 'vitest';
import { configText, resource, startStack, startTcpProxy, tempDir, type Config } from '../support/index.js';
import { CHART, freshNamespace, kubectl, type Namespace } from './support.js';

export type WatchedNamespace = Awaited<ReturnType<typeof watchedNamespace>>;

export function labelledSecret(name: string, stringData: Record<string, string>) {
  return {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name, labels: { 'tollgate.dev/secret': 'true' } },
    stringData,
  };
}

/** A kubeconfig with the rights of the release's pods. It reaches the API server through `link`. */
export async function accessOfRelease(namespace: Namespace) {
  const { serviceAccountName } = (await namespace.get('deployment', 'tollgate')).spec.template.spec;
  const token = (await namespace.kubectl(['create', 'token', serviceAccountName])).trim();

  const [{ cluster }] = JSON.parse(await kubectl(['config', 'view', '--minify', '--flatten', '-o', 'json'])).clusters;
  const { hostname, port } = new URL(cluster.server);
  const link = await startTcpProxy({ host: hostname, port: Number(port || 443) });
  const throughLink = { 'tls-server-name': 'kubernetes', ...cluster, server: `https://127.0.0.1:${link.port}` };
  const kubeconfig = {
    'current-context': 'role',
    clusters: [{ name: 'role', cluster: throughLink }],
    users: [{ name: 'role', user: { token } }],
    contexts: [{ name: 'role', context: { cluster: 'role', user: 'role' } }],
  };
  const KUBECONFIG = join(tempDir({ config: JSON.stringify(kubeconfig) }), 'config');
  return { link, KUBECONFIG };
}

/** The chart in a new namespace, and local replicas that hold its service account's token and nothing more. */
export async function watchedNamespace(values: object = {}) {
  await kubectl(['apply', '--server-side', '--force-conflicts', '--filename', join(CHART, 'crds')]);
  await kubectl(['wait', '--for=condition=Established', '--filename', join(CHART, 'crds')]);
  const namespace = await freshNamespace();
  expect(await namespace.release('tollgate', { customResources: { enabled: true }, ...values })).toMatchObject({
    code: 0,
  });
  const { link, KUBECONFIG } = await accessOfRelease(namespace);
  const withInput = (config: Config) => ({ input: configText(config) });

  return {
    ...namespace,
    /** Between the replicas and the API server. */
    link,
    start: (replicas = 1) =>
      startStack({
        replicas,
        config: resource('AdmissionPolicy', 'from-file', {
          match: [{ paths: ['/file'] }],
          authenticators: ['anonymous'],
        }),
        env: { KUBECONFIG },
        args: ['--watch-namespace', namespace.name],
      }),
    apply: (config: Config) => namespace.kubectl(['apply', '--filename', '-'], withInput(config)),
    tryApply: (config: Config, ...flags: string[]) =>
      namespace.tryKubectl(['apply', ...flags, '--filename', '-'], withInput(config)),
    waitUntilReady: () => namespace.kubectl(['wait', '--for=condition=Ready', 'tollgate', '--all', '--timeout=60s']),
    clear: () => namespace.kubectl(['delete', 'tollgate', '--all', '--wait=false']),
  };
}
