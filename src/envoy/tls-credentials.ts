import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { messageOf, UserError } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { tidyPem } from '../common/pem.js';
import { FileWatcher } from '../config/file-watcher.js';
import { describeFileError } from '../config/files.js';
import { ReplaceableCredentials } from './grpc-internals.js';

export interface TlsFiles {
  readonly cert: string;
  readonly key: string;
  /** If a CA is given, each client must show a certificate that this CA has signed. */
  readonly clientCa: string | undefined;
}

function read(path: string): Buffer {
  try {
    return Buffer.from(tidyPem(readFileSync(path, 'utf8')));
  } catch (error) {
    throw new UserError(`TLS: cannot read ${path}: ${describeFileError(error)}`);
  }
}

/** Reads and tests the files, because grpc-js would accept a bad pair and then refuse every connection. */
function loadContext({ cert, key, clientCa }: TlsFiles): SecureContextOptions {
  const options = { cert: read(cert), key: read(key), ca: clientCa === undefined ? undefined : read(clientCa) };
  try {
    createSecureContext(options);
    // Neither a key of another type than its certificate, nor a CA file with no certificate, is an error to Node.
    if (!new X509Certificate(options.cert).checkPrivateKey(createPrivateKey(options.key)))
      throw new Error('key values mismatch');
    if (options.ca) new X509Certificate(options.ca);
  } catch (error) {
    throw new UserError(`TLS: ${[cert, key, clientCa].filter(Boolean).join(', ')} cannot be used: ${messageOf(error)}`);
  }
  return options;
}

/**
 * Reloads the TLS files when they change. New connections get the new certificate; after a bad one, the last good one
 * stays.
 */
export class ReloadingCredentials extends ReplaceableCredentials {
  constructor(files: TlsFiles, log: Log) {
    super(files.clientCa !== undefined);
    const reload = (): void => {
      try {
        this.replace(loadContext(files));
        log.info({}, 'TLS certificate reloaded');
      } catch (error) {
        log.error({ cause: messageOf(error) }, 'the TLS reload failed; the last good certificate stays');
      }
    };
    new FileWatcher(() => [files.cert, files.key, files.clientCa].filter((path) => path !== undefined), reload);
    this.replace(loadContext(files));
  }
}
