import type { Denial } from '../../common/denial.js';
import { isJsonObject, type JsonObject } from '../../common/json.js';
import { invalidToken } from '../authenticator.js';
import { quoteAll } from '../quote.js';

/** What a token is bound to. It has at least one of the two, and a request must prove each. */
export interface Binding {
  /** `cnf.jkt`, the RFC 7638 thumbprint of the key that signs DPoP proofs. */
  readonly keyThumbprint: string | undefined;
  /** `cnf.x5t#S256`, the SHA-256 of the client's certificate. */
  readonly certificateThumbprint: string | undefined;
}

/** Keycloak writes `kc-jkt-type` beside `jkt`. It binds nothing itself. */
const KNOWN_MEMBERS = ['jkt', 'x5t#S256', 'kc-jkt-type'];

function uncheckable(reason: string): Denial {
  return invalidToken('the token is bound in a way that cannot be checked here', reason);
}

/** Some providers write an absent member as `null`. */
export function hasConfirmation(claims: JsonObject): boolean {
  return (claims.get('cnf') ?? null) !== null;
}

function readConfirmation(claims: JsonObject): Binding | Denial {
  const cnf = claims.get('cnf');
  if (!isJsonObject(cnf)) return uncheckable('cnf is not a JSON object');
  const unknown = [...cnf.keys()].filter((name) => !KNOWN_MEMBERS.includes(name) && cnf.get(name) !== null);
  if (unknown.length > 0) return uncheckable(`cnf has ${quoteAll(unknown)}; only jkt and x5t#S256 can be checked`);
  const keyThumbprint = cnf.get('jkt') ?? undefined;
  const certificateThumbprint = cnf.get('x5t#S256') ?? undefined;
  if (!isThumbprintOrAbsent(keyThumbprint) || !isThumbprintOrAbsent(certificateThumbprint))
    return uncheckable('a thumbprint in cnf is empty, or is not text');
  if ((keyThumbprint ?? certificateThumbprint) === undefined) return uncheckable('cnf has neither jkt nor x5t#S256');
  return { keyThumbprint, certificateThumbprint };
}

function isThumbprintOrAbsent(value: unknown): value is string | undefined {
  return value === undefined || (typeof value === 'string' && value !== '');
}

/** Returns `undefined` for a plain bearer token. */
export function bindingOf(claims: JsonObject): Binding | Denial | undefined {
  if (hasConfirmation(claims)) return readConfirmation(claims);
  // An introspection answer can say that a token is bound, and yet leave out its key.
  const type = claims.get('token_type');
  const isDpop = typeof type === 'string' && type.toLowerCase() === 'dpop';
  return isDpop ? uncheckable('token_type is DPoP, but there is no cnf.jkt') : undefined;
}
