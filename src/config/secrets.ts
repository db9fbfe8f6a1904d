import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { getOrCreate } from '../common/collections.js';
import { ownBytes } from '../common/own-copy.js';
import type { ResourceDocument } from './document.js';
import { describeFileError } from './files.js';
import type { SecretKeyRef, SecretSource } from './schema/fields.js';

const MAX_SECRET_BYTES = 1024 * 1024;

/** Gives a secret's bytes, or a message that says why it cannot be read, or `undefined` if it is skipped. */
export type SecretReader = (source: SecretSource, document: ResourceDocument) => Buffer | string | undefined;

export const skipSecrets: SecretReader = () => undefined;

function readSecretFile(path: string): Buffer | string {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return `${path} is not a file`;
    return stats.size > MAX_SECRET_BYTES ? `${path} is larger than 1 MB` : readFileSync(path);
  } catch (error) {
    return `cannot read ${path}: ${describeFileError(error)}`;
  }
}

/** Reads secrets from variables and files. It calls `onFile` before reading a file, so that the caller can watch it. */
export function localSecrets(env: NodeJS.ProcessEnv, onFile?: (path: string) => void): SecretReader {
  return (source, document) => {
    if (source.secretKeyRef) return 'secretKeyRef is read only by serve --watch-namespace';
    // Otherwise anyone who may write a resource in the cluster could use this process's variables and files.
    if (document.origin !== 'file') return 'a resource from the cluster must use secretKeyRef, not env or file';
    if (source.env !== undefined) {
      const value = env[source.env];
      return value ? Buffer.from(value) : `the variable ${source.env} is ${value === '' ? 'empty' : 'not set'}`;
    }
    const path = resolve(dirname(document.locate([]).file), source.file ?? '');
    onFile?.(path);
    return readSecretFile(path);
  };
}

export function withReferences(
  reader: SecretReader,
  readReference: (reference: SecretKeyRef) => ReturnType<SecretReader>,
): SecretReader {
  return (source, document) => (source.secretKeyRef ? readReference(source.secretKeyRef) : reader(source, document));
}

/** Caches each document's secrets, so that compiling the document again gives the same ones. */
export function readOnce(reader: SecretReader): SecretReader {
  const known = new WeakMap<ResourceDocument, Map<string, ReturnType<SecretReader>>>();
  return (source, document) => {
    const secrets = known.get(document) ?? new Map<string, ReturnType<SecretReader>>();
    known.set(document, secrets);
    return getOrCreate(secrets, JSON.stringify(source), () => {
      const secret = reader(source, document);
      return secret instanceof Buffer ? ownBytes(secret) : secret;
    });
  };
}

/** Skips the secrets that cannot be read, instead of failing, and tells `onUnread` the cause. */
export function wherePresent(reader: SecretReader, onUnread: (cause: string) => void): SecretReader {
  return (source, document) => {
    const secret = reader(source, document);
    if (typeof secret !== 'string') return secret;
    onUnread(secret);
    return undefined;
  };
}

export type SecretEncoding = 'utf8' | 'base64' | 'base64url' | 'hex';

/** The two alphabets give no character two meanings, so either is read under either name. */
const BASE64 = /^[\w+/-]+={0,2}$/;
const ENCODED_FORMS = { base64: BASE64, base64url: BASE64, hex: /^([0-9a-f]{2})+$/i };

/** Drops what editors add (a byte-order mark, a final line end), then decodes. Gives the bytes or an error message. */
export function decodeSecret(raw: Buffer, encoding: SecretEncoding): Buffer | string {
  // latin1 maps bytes to characters one to one, so a binary secret survives.
  const text = raw.toString('latin1');
  if (/^(\xff\xfe|\xfe\xff|([ -~]\0){4}|(\0[ -~]){4})/.test(text)) return 'the secret is UTF-16 text; save it as UTF-8';
  const trimmed = text.replace(/^\xef\xbb\xbf/, '').replace(/[\r\n]+$/, '');
  if (trimmed === '') return 'the secret is empty';
  if (encoding === 'utf8') return ownBytes(Buffer.from(trimmed, 'latin1'));
  const encoded = trimmed.replace(/\s/g, '');
  if (!ENCODED_FORMS[encoding].test(encoded)) return `the secret is not valid ${encoding}`;
  return ownBytes(Buffer.from(encoded, encoding));
}
