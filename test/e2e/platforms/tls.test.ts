import { join } from 'node:path';
import { credentials, status } from '@grpc/grpc-js';
import { beforeAll, describe, expect, test } from 'vitest';
import { silentLog } from '../../../src/common/log.js';
import { ReloadingCredentials } from '../../../src/envoy/tls-credentials.js';
import {
  checkClient,
  eventually,
  resource,
  startEnvoy,
  startTollgate,
  startUpstream,
  tempDir,
  writeFiles,
  type Certificate,
  type Certificates,
  type Tollgate,
} from '../../support/index.js';
import { mutualTls, tollgateCertificates } from './support.js';

const config = resource('AdmissionPolicy', 'open', { authenticators: ['anonymous'] });
const REFUSED = { code: status.UNAVAILABLE };

let first: Certificates;
let second: Certificates;

const filesOf = ({ server, ca }: Certificates) => ({
  'tls.crt': server.cert,
  'tls.key': server.key,
  'ca.crt': ca.cert,
});

/** A new connection that trusts `ca`, and shows `client` if given. */
function connect({ ports }: Tollgate, ca: Certificate, client?: Certificate) {
  const pair = client ? [Buffer.from(client.key), Buffer.from(client.cert)] : [];
  const security = credentials.createSsl(Buffer.from(ca.cert), pair[0], pair[1]);
  return checkClient(ports.grpc, security);
}

async function startWithFiles(certificates: Certificates) {
  const dir = tempDir(filesOf(certificates));
  const args = ['--tls-cert', `${dir}/tls.crt`, '--tls-key', `${dir}/tls.key`, '--tls-client-ca', `${dir}/ca.crt`];
  return { dir, tollgate: await startTollgate({ config, args }) };
}

beforeAll(async () => {
  [first, second] = await Promise.all([tollgateCertificates(), tollgateCertificates()]);
});

describe('with --tls-client-ca', () => {
  let dir: string;
  let tollgate: Tollgate;
  beforeAll(async () => ({ dir, tollgate } = await startWithFiles(first)));

  test('only a client with a certificate from that authority is answered', async () => {
    expect((await connect(tollgate, first.ca, first.client).check('/')).allowed).toBe(true);
    await expect(connect(tollgate, first.ca).check('/')).rejects.toMatchObject(REFUSED);
    await expect(connect(tollgate, first.ca, second.client).check('/')).rejects.toMatchObject(REFUSED);
    await expect(tollgate.check('/')).rejects.toMatchObject(REFUSED);
    expect(await tollgate.metric('tollgate_checks_total')).toBe(1);
  });

  test('new files apply to new connections, and a half-replaced pair leaves the last good one', async () => {
    const envoy = await startEnvoy({
      tollgate: tollgate.ports.grpc,
      upstream: (await startUpstream()).port,
      ...mutualTls(first.ca, first.client),
    });
    expect((await envoy.request('/')).status).toBe(200);
    const logged = (text: string) => eventually(() => tollgate.logs().some(({ msg }) => msg.includes(text)));

    writeFiles(dir, { 'tls.crt': second.server.cert });
    await logged('the last good certificate stays');
    expect((await connect(tollgate, first.ca, first.client).check('/')).allowed).toBe(true);

    writeFiles(dir, filesOf(second));
    await logged('TLS certificate reloaded');
    expect((await connect(tollgate, second.ca, second.client).check('/')).allowed).toBe(true);
    await expect(connect(tollgate, second.ca, first.client).check('/')).rejects.toMatchObject(REFUSED);
    expect((await envoy.request('/')).status).toBe(200);
  });
});

test('without --tls-client-ca a client needs no certificate, and envoy-mtls.yaml insists on the name', async () => {
  // It comes from the right authority, but is not Tollgate's.
  const { certFile, keyFile } = first.client;
  const tollgate = await startTollgate({ config, args: ['--tls-cert', certFile, '--tls-key', keyFile] });
  const anyName = credentials.createSsl(Buffer.from(first.ca.cert), null, null, {
    checkServerIdentity: () => undefined,
  });
  expect((await checkClient(tollgate.ports.grpc, anyName).check('/')).allowed).toBe(true);

  const envoy = await startEnvoy({
    tollgate: tollgate.ports.grpc,
    upstream: (await startUpstream()).port,
    waitForHealthy: false,
    ...mutualTls(first.ca, first.client),
  });
  expect((await envoy.request('/')).status).toBe(503);
  expect(await envoy.stat('cluster.tollgate.ssl.fail_verify_san')).toBeGreaterThan(0);
});

describe('bad files are refused with their names', () => {
  test.each([
    ['a key of another certificate', () => ({ 'tls.key': second.server.key }), /tls\.key.*mismatch/],
    ['a certificate that is not PEM', () => ({ 'tls.crt': 'nonsense' }), /tls\.crt.*cannot be used/],
    ['an empty authority', () => ({ 'ca.crt': '' }), /ca\.crt cannot be used/],
  ])('%s', (_, change, message) => {
    const dir = tempDir({ ...filesOf(first), ...change() });
    const files = { cert: join(dir, 'tls.crt'), key: join(dir, 'tls.key'), clientCa: join(dir, 'ca.crt') };
    expect(() => new ReloadingCredentials(files, silentLog)).toThrow(message);
  });

  test('a missing file', () => {
    const files = { cert: join(tempDir(), 'tls.crt'), key: first.server.keyFile, clientCa: undefined };
    expect(() => new ReloadingCredentials(files, silentLog)).toThrow(/cannot read .*tls\.crt/);
  });
});

test('--tls-client-ca alone does not start a server without TLS', async () => {
  await expect(startTollgate({ config, args: ['--tls-client-ca', first.ca.certFile] })).rejects.toThrow(
    'TLS needs both --tls-cert and --tls-key',
  );
});
