import { readFileSync } from 'node:fs';
import { find, render } from '../../chart/render.js';
import {
  repoPath,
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

/** Values of the chart's Envoy for which the files have a block in comments. */
export interface Options {
  cors?: { allowOrigins: string[]; allowCredentials?: boolean };
  translateGrpcWeb?: boolean;
}

/** Uncomments the lines below each comment that starts with `mark`. */
const uncomment = (text: string, mark: string) =>
  text.replace(new RegExp(`(?<=# ${mark}: .*\\n)( *# .*\\n)+`, 'g'), (block) => block.replace(/^( *)# /gm, '$1'));

/** A file of envoy/, edited as its comments say. */
export function withOptions(name: string, { cors, translateGrpcWeb }: Options): string {
  let text = readFileSync(repoPath('envoy', name), 'utf8');
  if (translateGrpcWeb) text = uncomment(text, 'GRPC-WEB');
  if (!cors) return text;
  return uncomment(text, 'CORS')
    .replace("[{ exact: 'https://app.example.com' }]", JSON.stringify(cors.allowOrigins.map((exact) => ({ exact }))))
    .replace('allow_credentials: false', `allow_credentials: ${cors.allowCredentials ?? false}`);
}

/** The text of a configuration with those options, to give to `front`. */
export async function textOf(name: Shipped, options: Options = {}): Promise<string> {
  if (name !== 'the chart') return withOptions(name, options);
  const manifests = await render({ envoy: { enabled: true, upstream: 'shop:8080', ...options } });
  return find(manifests, 'ConfigMap', 'tollgate-envoy').data['envoy.yaml'];
}

async function settingsOf(name: Shipped): Promise<{ args: string[]; envoy: Partial<EnvoyOptions> }> {
  if (name === 'envoy-mtls.yaml') {
    const certificates = await tollgateCertificates();
    return { args: tlsFlags(certificates), envoy: mutualTls(certificates.ca, certificates.client) };
  }
  if (name !== 'the chart') return { args: [], envoy: { file: `envoy/${name}` } };
  return { args: [], envoy: { text: await textOf(name) } };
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
