import { holdsPem, pemBlocks } from '../../common/pem.js';
import { isRecord, valueAt } from '../../config/schema/walk.js';
import { quote, quoteAll } from '../quote.js';
import { jwksIn, keyOfJwk } from './jwk.js';
import { keysOfPem, publicKeyOfDer } from './parse-keys.js';
import { VerificationKey } from './verification-key.js';

const MAX_KEYS = 256;
/** Each pair of certificates in a chain costs a signature check. */
const MAX_PEM_LENGTH = 16 * 1024;
const FORGEABLE = 'anyone who can fetch it can sign with it';

/** A key that a server publishes and that cannot be used. It does not spoil the rest. */
export interface SkippedKey {
  readonly kid: string | undefined;
  readonly cause: string;
}

export interface PublishedKeys {
  readonly keys: readonly VerificationKey[];
  readonly skipped: readonly SkippedKey[];
}

interface Entry {
  readonly kid: string | undefined;
  read(): VerificationKey[] | VerificationKey | string;
}

function jwkEntry(jwk: unknown): Entry {
  const kid = valueAt(jwk, ['kid']);
  const isSecret = valueAt(jwk, ['kty']) === 'oct';
  return {
    kid: typeof kid === 'string' ? kid : undefined,
    read: () => (isSecret ? `it is an HMAC secret, and ${FORGEABLE}` : keyOfJwk(jwk)),
  };
}

function pemEntry(pem: string, kid: string | undefined): Entry {
  const read = (): VerificationKey[] | string => {
    if (pem.length > MAX_PEM_LENGTH) return 'the PEM is longer than 16 KB';
    return pemBlocks(pem).some((block) => block.includes('PRIVATE KEY'))
      ? `it is a private key, and ${FORGEABLE}`
      : keysOfPem(pem, kid);
  };
  return { kid, read };
}

function entriesOf(document: unknown): Entry[] | undefined {
  if (typeof document === 'string') return holdsPem(document) ? [pemEntry(document, undefined)] : undefined;
  const jwks = jwksIn(document);
  if (jwks || !isRecord(document)) return jwks?.map(jwkEntry);
  // Firebase and Google map each kid to a PEM.
  const fields = Object.entries(document);
  const texts = fields.filter((field): field is [string, string] => typeof field[1] === 'string');
  // An empty object is more likely a server's fault than the withdrawal of every key.
  const isMap = texts.length > 0 && texts.length === fields.length && texts.some(([, text]) => holdsPem(text));
  return isMap ? texts.map(([kid, pem]) => pemEntry(pem, kid)) : undefined;
}

function whyNotAKeySet(document: unknown): string {
  if (!isRecord(document)) return 'it is neither an object nor a list of JWKs';
  if (Object.keys(document).length === 0) return 'it is an empty object';
  if (document.jwks_uri !== undefined) return 'it is a discovery document; give this URL as keys.discovery';
  if (typeof document.public_key === 'string' && publicKeyOfDer(Buffer.from(document.public_key, 'base64')))
    return "it describes a Keycloak realm; give the realm's URL as keys.discovery";
  return `it has the fields ${quoteAll(Object.keys(document))}, and not "keys" or a PEM for each kid`;
}

/** Reads what a key server sent: a JWK set, a list of JWKs, one JWK, a map from kid to PEM, or a PEM. Else it throws. */
export function readPublishedKeys(document: unknown): PublishedKeys {
  const entries = entriesOf(document);
  if (entries === undefined) throw new Error(`the answer is not a key set: ${whyNotAKeySet(document)}`);
  if (entries.length > MAX_KEYS) throw new Error(`it has more than ${MAX_KEYS} keys`);
  const keys: VerificationKey[] = [];
  const skipped: SkippedKey[] = [];
  for (const entry of entries) {
    const found = entry.read();
    if (typeof found === 'string') skipped.push({ kid: entry.kid, cause: found });
    else keys.push(...(found instanceof VerificationKey ? [found] : found));
  }
  return { keys, skipped };
}

/** Says what a set holds, for the message that none of it is usable. */
export function describeUnusable({ keys, skipped }: PublishedKeys): string {
  const causes = [
    ...keys.map(({ kid, algorithms }) => ({ kid, cause: `it fits ${algorithms.join(', ') || 'no algorithm'}` })),
    ...skipped,
  ];
  const shown = causes.slice(0, 3).map(({ kid, cause }) => `kid ${quote(kid)}: ${cause}`);
  return [...shown, ...(causes.length > 3 ? [`and ${causes.length - 3} more`] : [])].join('; ') || 'the set is empty';
}
