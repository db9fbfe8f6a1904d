import { find, render } from '../../chart/render.js';
import {
  startEnvoy,
  startTollgate,
  startUpstream,
  type EnvoyOptions,
  type TollgateOptions,
} from '../../support/index.js';
import { mutualTls, startHttpMode, tlsFlags, tollgateCertificates } from './support.js';

/** Every whole Envoy configuration that the project ships. */
export const SHIPPED = ['envoy.yaml', 'envoy-mtls.yaml', 'envoy-http.yaml', 'the chart'] as const;
export type Shipped = (typeof SHIPPED)[number];

async function settingsOf(name: Shipped): Promise<{ args: string[]; envoy: Partial<EnvoyOptions> }> {
  if (name === 'envoy-mtls.yaml') {
    const certificates = await tollgateCertificates();
    return { args: tlsFlags(certificates), envoy: mutualTls(certificates.ca, certificates.client) };
  }
  if (name !== 'the chart') return { args: [], envoy: { file: `envoy/${name}` } };
  const manifests = await render({ envoy: { enabled: true, upstream: 'shop:8080' } });
  return { args: [], envoy: { text: find(manifests, 'ConfigMap', 'tollgate-envoy').data['envoy.yaml'] } };
}

/** A replica and an upstream, and `front` to start an Envoy with that configuration between them. */
export async function startShipped(name: Shipped, options: TollgateOptions) {
  const [upstream, settings] = await Promise.all([startUpstream(), settingsOf(name)]);
  const replica = { ...options, args: [...settings.args, ...(options.args ?? [])] };
  const httpMode = name === 'envoy-http.yaml' ? await startHttpMode(replica) : undefined;
  const tollgate = httpMode?.tollgate ?? (await startTollgate(replica));
  function front(more: Partial<EnvoyOptions> = {}) {
    const edit = (config) => [settings.envoy, more].forEach((each) => each.edit?.(config));
    const envoy = { upstream: upstream.port, ...settings.envoy, ...more, edit };
    return httpMode ? httpMode.front(envoy) : startEnvoy({ tollgate: tollgate.ports.grpc, ...envoy });
  }
  return { tollgate, upstream, front };
}
