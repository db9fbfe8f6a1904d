/**
 * Says why there is no API server to call, if there is none. `~/.kube/config` does not count, since it may name any
 * cluster. This file does not import the Kubernetes client, which is large.
 */
export function whyNoCluster(env: NodeJS.ProcessEnv): string | undefined {
  return env.KUBECONFIG || env.KUBERNETES_SERVICE_HOST ? undefined : 'needs KUBECONFIG, or to run in a pod';
}
