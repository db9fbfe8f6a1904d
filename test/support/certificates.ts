import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { tempDir } from './files.js';
import { runOk } from './process.js';

/** PEM text, and the files that hold it. */
export interface Certificate {
  cert: string;
  key: string;
  certFile: string;
  keyFile: string;
}

export type Certificates = Record<'ca' | 'server' | 'client', Certificate>;

/** Without `ca`, the certificate signs itself. */
export async function createCertificate(name: string, extensions: string[], ca?: Certificate): Promise<Certificate> {
  const dir = tempDir({ 'extensions.cnf': extensions.join('\n') });
  const [certFile, keyFile] = [join(dir, 'cert.pem'), join(dir, 'key.pem')];
  const openssl = (command: string, ...args: string[]) =>
    runOk('openssl', [...command.split(' '), ...args], { cwd: dir });
  await openssl('ecparam -name prime256v1 -genkey -noout -out key.pem');
  await openssl('req -new -key key.pem -out request.pem -subj', `/CN=${name}`);
  await openssl(
    'x509 -req -sha256 -days 2 -in request.pem -extfile extensions.cnf -out cert.pem',
    ...['-set_serial', `0x${randomBytes(8).toString('hex')}`],
    ...(ca ? ['-CA', ca.certFile, '-CAkey', ca.keyFile] : ['-signkey', keyFile]),
  );
  return { certFile, keyFile, cert: readFileSync(certFile, 'utf8'), key: readFileSync(keyFile, 'utf8') };
}

/** Issues a certificate that servers and clients can both use. Each name is a host, an address or a URI. */
export function issueCertificate(ca: Certificate, commonName: string, names = ['localhost', '127.0.0.1']) {
  const kind = (name: string) => (isIP(name) ? 'IP' : name.includes('://') ? 'URI' : 'DNS');
  const alternatives = names.map((name) => `${kind(name)}:${name}`).join(',');
  return createCertificate(
    commonName,
    [`subjectAltName=${alternatives}`, 'extendedKeyUsage=serverAuth,clientAuth'],
    ca,
  );
}

/** A new private CA, with a server certificate for loopback and a client certificate. */
export async function makeCertificates(): Promise<Certificates> {
  const ca = await createCertificate('Tollgate test CA', [
    'basicConstraints=critical,CA:TRUE',
    'keyUsage=critical,keyCertSign',
  ]);
  const server = await issueCertificate(ca, 'server');
  const client = await issueCertificate(ca, 'client', ['client.test']);
  return { ca, server, client };
}
