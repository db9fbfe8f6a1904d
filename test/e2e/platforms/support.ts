import {
  ENVOY_VERSIONS,
  freePort,
  makeCertificates,
  issueCertificate,
  randomSecret,
  signToken,
  startEnvoy,
  startTollgate,
  tollgateCluster,
  type Certificate,
  type Certificates,
  type EnvoyOptions,
  type TollgateOptions,
} from '../../support/index.js';

export const VERSIONS = Object.values(ENVOY_VERSIONS);

export const SECRET = randomSecret();

export const AUTHENTICATOR = `
apiVersion: tollgate.dev/v1
kind: Authenticator
metadata: {name: sso}
spec:
  jwt: {algorithms: [HS256], keys: {static: [{env: SECRET}]}}
`;

let callers = 0;

/** Someone who has spent nothing yet. */
export async function newCaller(claims = {}) {
  const id = `caller-${++callers}`;
  return { id, token: await signToken(SECRET, { sub: id, ...claims }) };
}

/** Tollgate with its HTTP port open, and a way to put envoy-http.yaml in front of it. */
export async function startHttpMode(options: TollgateOptions) {
  const httpPort = await freePort();
  const args = ['--http-listen', `127.0.0.1:${httpPort}`, ...(options.args ?? [])];
  const tollgate = await startTollgate({ ...options, args, env: { SECRET, ...options.env } });
  const front = (envoy: Omit<EnvoyOptions, 'tollgate'>) =>
    startEnvoy({
      file: 'envoy/envoy-http.yaml',
      tollgate: httpPort,
      healthPorts: [tollgate.ports.metrics],
      ...envoy,
      clusters: { 'tollgate-logs': tollgate.ports.grpc, ...envoy.clusters },
    });
  return { tollgate, httpPort, front };
}

/** The server's certificate carries the name that envoy-mtls.yaml expects. */
export async function tollgateCertificates(): Promise<Certificates> {
  const certificates = await makeCertificates();
  return { ...certificates, server: await issueCertificate(certificates.ca, 'tollgate', ['tollgate', '127.0.0.1']) };
}

export function tlsFlags({ server, ca }: Certificates): string[] {
  return ['--tls-cert', server.certFile, '--tls-key', server.keyFile, '--tls-client-ca', ca.certFile];
}

/** envoy-mtls.yaml with its file names replaced. */
export function mutualTls(ca: Certificate, client: Certificate): Partial<EnvoyOptions> {
  return {
    file: 'envoy/envoy-mtls.yaml',
    edit(config) {
      const context = tollgateCluster(config).transport_socket.typed_config.common_tls_context;
      context.tls_certificates[0].certificate_chain.filename = client.certFile;
      context.tls_certificates[0].private_key.filename = client.keyFile;
      context.validation_context.trusted_ca.filename = ca.certFile;
    },
  };
}
