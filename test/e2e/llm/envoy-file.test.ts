import { createServer } from 'node:https';
import { describe, expect, test } from 'vitest';
import {
  issueCertificate,
  listen,
  makeCertificates,
  repoPath,
  resource,
  startEnvoy,
  startTollgate,
} from '../../support/index.js';
import { VERSIONS } from '../platforms/support.js';
import { envoyLlmFile, withHttps } from './envoy-file.js';

test('envoy-llm.yaml is up to date; `npm run envoy-llm` writes it', async () => {
  await expect(envoyLlmFile()).toMatchFileSnapshot(repoPath('envoy/envoy-llm.yaml'));
});

describe.each(VERSIONS)('the blocks marked HTTPS, on Envoy %s', (version) => {
  test('reach a server by its name, and refuse a certificate for another', async () => {
    const { ca, server: right } = await makeCertificates();
    const server = createServer(right, (request, response) =>
      response.setHeader('connection', 'close').end(request.headers.host),
    );
    const { port } = await listen(server);
    const tollgate = await startTollgate({
      config: [resource('AdmissionPolicy', 'open', { authenticators: ['anonymous'] })],
    });
    const envoy = await startEnvoy({
      version,
      text: withHttps().replace('/etc/ssl/certs/ca-certificates.crt', ca.certFile),
      tollgate: tollgate.ports.grpc,
      upstream: port,
      edit({ static_resources: { clusters } }) {
        clusters[0].load_assignment.endpoints[0].lb_endpoints[0].endpoint.address.socket_address.address = 'localhost';
      },
    });
    expect(await envoy.request('/')).toMatchObject({ status: 200, body: 'localhost' });
    const { cert, key } = await issueCertificate(ca, 'other', ['other.example']);
    server.setSecureContext({ cert, key });
    expect((await envoy.request('/')).status).toBe(503);
  });
});
