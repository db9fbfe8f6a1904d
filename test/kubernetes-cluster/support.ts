import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parse, stringify } from 'yaml';
import { findBinary, onCleanup, repoPath, run, runOk, type Env, type SpawnOptions } from '../support/index.js';

export const CHART = repoPath('charts/tollgate');

/** The one cluster that these tests may change. `KUBECONFIG` and `~/.kube/config` are never read. */
export function kubeconfig(): string {
  const path = process.env.TOLLGATE_TEST_KUBECONFIG;
  if (!path) throw new Error('Set TOLLGATE_TEST_KUBECONFIG to the kubeconfig of a cluster that tests may change');
  if (!existsSync(path)) throw new Error(`TOLLGATE_TEST_KUBECONFIG is ${path}, which does not exist`);
  // Without a context, kubectl and Helm would look for a server by themselves.
  if (!parse(readFileSync(path, 'utf8'))?.['current-context'])
    throw new Error(`TOLLGATE_TEST_KUBECONFIG is ${path}, which has no current-context`);
  return resolve(path);
}

/** Names the test cluster, and unsets each variable that could lead to another. */
export function clusterEnv(): Env {
  const overrides = Object.keys(process.env).filter((name) => /^(HELM_(KUBE|NAMESPACE|DRIVER)|KUBERNETES_)/.test(name));
  return { ...Object.fromEntries(overrides.map((name) => [name, undefined])), KUBECONFIG: kubeconfig() };
}

const inCluster = (options: SpawnOptions = {}) => ({ ...options, env: { ...options.env, ...clusterEnv() } });
const kubectlPath = () => process.env.TOLLGATE_TEST_KUBECTL || 'kubectl';

/** Must succeed. Gives stdout. */
export const kubectl = (args: string[], options?: SpawnOptions) => runOk(kubectlPath(), args, inCluster(options));

/** Gives `{code, stdout, stderr}`, whatever the code. */
export const tryKubectl = (args: string[], options?: SpawnOptions) => run(kubectlPath(), args, inCluster(options));

export const helm = async (args: string[], options?: SpawnOptions) =>
  runOk(await findBinary('helm'), args, inCluster(options));

export const tryHelm = async (args: string[], options?: SpawnOptions) =>
  run(await findBinary('helm'), args, inCluster(options));

export type Namespace = Awaited<ReturnType<typeof freshNamespace>>;

/** A new namespace, deleted when the test file ends, with runners that work inside it. */
export async function freshNamespace(labels: Record<string, string> = {}) {
  const name = `tollgate-test-${randomBytes(4).toString('hex')}`;
  const manifest = { apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } };
  await kubectl(['create', '--filename', '-'], { input: JSON.stringify(manifest) });
  onCleanup(() => kubectl(['delete', 'namespace', name, '--wait=false', '--ignore-not-found']));

  const inside = (args: string[]) => ['--namespace', name, ...args];
  return {
    name,
    kubectl: (args: string[], options?: SpawnOptions) => kubectl(inside(args), options),
    tryKubectl: (args: string[], options?: SpawnOptions) => tryKubectl(inside(args), options),
    helm: (args: string[], options?: SpawnOptions) => helm(inside(args), options),
    tryHelm: (args: string[], options?: SpawnOptions) => tryHelm(inside(args), options),
    /** `kubectl get`, parsed. */
    get: async (...args: string[]) => JSON.parse(await kubectl(inside(['get', ...args, '--output', 'json']))),
    /** Installs or upgrades the chart. Gives `{code, stdout, stderr}`. */
    release: (release: string, values: object = {}) =>
      tryHelm(inside(['upgrade', '--install', release, CHART, '--values', '-']), { input: stringify(values) }),
  };
}
