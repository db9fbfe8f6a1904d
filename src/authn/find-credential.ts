import { Denial, policyError } from '../common/denial.js';
import { isJsonObject } from '../common/json.js';
import { ExpressionError } from '../cel/expression.js';
import type { CredentialLocation } from '../config/schema/authenticator.js';
import type { Request } from '../http/request.js';
import { invalidToken, type Authenticator } from './authenticator.js';
import { Credential, MAX_CREDENTIAL_LENGTH } from './credential.js';

export interface PresentedCredential {
  readonly authenticator: Authenticator;
  /** The credential, or a denial if what the client sent cannot be one. */
  readonly credential: Credential | Denial;
}

const SEVERAL_CREDENTIALS = new Denial('invalid_request', 'the request carries more than one credential');
const TOO_LONG = invalidToken('the credential is longer than 16 KB');

type LocationValue = string | Denial | undefined;

function single(values: readonly string[]): LocationValue {
  return values.length > 1 ? SEVERAL_CREDENTIALS : values[0] || undefined;
}

function hasScheme(value: string, scheme: string): boolean {
  return value.trimStart().split(/[ \t]/, 1)[0]?.toLowerCase() === scheme.toLowerCase();
}

function afterScheme(value: string, scheme: string): LocationValue {
  return value.slice(scheme.length).trim() || invalidToken(`no credential follows "${scheme}"`);
}

function fromHeader(value: string | undefined, header: string, scheme: string | undefined): LocationValue {
  if (!value) return undefined;
  // This fast path takes the usual form, "Bearer <token>", without splitting the header.
  if (scheme !== undefined && value.startsWith(scheme) && value[scheme.length] === ' ' && !value.includes(','))
    return afterScheme(value, scheme);
  // Envoy joins repeated headers with a comma. No token or key contains one, but other schemes' parameters do.
  const parts = value.split(',');
  if (scheme !== undefined && !parts.some((part) => hasScheme(part, scheme))) {
    return new Denial(
      'missing_scheme',
      `the word "${scheme}" is missing before the credential in the ${header} header`,
    );
  }
  if (parts.length > 1) return SEVERAL_CREDENTIALS;
  return scheme === undefined ? value : afterScheme(value.trimStart(), scheme);
}

function fromCookies(cookies: string | undefined, name: string): LocationValue {
  const pairs = (cookies ?? '').split(/[;,]/).map((pair) => pair.trim());
  const values = pairs.filter((pair) => pair.startsWith(`${name}=`)).map((pair) => pair.slice(name.length + 1));
  return single(values.map((value) => (value.startsWith('"') && value.endsWith('"') ? value.slice(1, -1) : value)));
}

function fromBody(request: Request, field: string): LocationValue {
  if (!request.hasBody()) return undefined;
  const body = request.json();
  if (body instanceof ExpressionError) {
    // A body of another type has no fields. A malformed JSON body is refused, since it may hide a credential.
    const claimsJson = request.headers.get('content-type')?.toLowerCase().includes('json');
    return claimsJson ? new Denial('invalid_request', body.message) : undefined;
  }
  const value = isJsonObject(body) ? (body.get(field) ?? '') : '';
  return typeof value === 'string' ? value || undefined : invalidToken(`the body field "${field}" must be text`);
}

function read(request: Request, { header, scheme, cookie, query, bodyField }: CredentialLocation): LocationValue {
  if (header !== undefined) return fromHeader(request.headers.get(header), header, scheme);
  if (cookie !== undefined) return fromCookies(request.headers.get('cookie'), cookie);
  return query === undefined ? fromBody(request, bodyField ?? '') : single(request.queryValues(query));
}

/**
 * If one authenticator reads a whole header and another reads it after a scheme, a value that starts with the scheme
 * belongs to the second.
 */
function belongsToOtherScheme(
  location: CredentialLocation,
  found: LocationValue,
  candidates: readonly Authenticator[],
): boolean {
  if (location.header === undefined || location.scheme !== undefined || typeof found !== 'string') return false;
  const takesIt = ({ header, scheme }: CredentialLocation): boolean =>
    header === location.header && scheme !== undefined && hasScheme(found, scheme);
  return candidates.some(({ locations }) => locations?.some(takesIt));
}

/**
 * Finds the request's one credential, and chooses the authenticator that will check it. `candidates` must be sorted by
 * name, because the first wins a tie.
 */
export function findCredential(
  candidates: readonly Authenticator[],
  request: Request,
): PresentedCredential | undefined {
  let text: string | undefined;
  const readers: Authenticator[] = [];
  let fallback: PresentedCredential | undefined;

  for (const authenticator of candidates) {
    if (authenticator.locations === undefined) {
      fallback = { authenticator, credential: policyError(`Authenticator/${authenticator.name} is broken`) };
    }
    for (const location of authenticator.locations ?? []) {
      const found = read(request, location);
      if (found === undefined || belongsToOtherScheme(location, found, candidates)) continue;
      if (found instanceof Denial) {
        // A missing scheme is not final: another candidate may use this scheme, or the header may be for the upstream.
        if (found.code !== 'missing_scheme') return { authenticator, credential: found };
        fallback ??= { authenticator, credential: found };
      } else if (text === undefined || found === text) {
        text = found;
        readers.push(authenticator);
      } else {
        return { authenticator, credential: SEVERAL_CREDENTIALS };
      }
    }
  }

  const [first] = readers;
  if (text === undefined || first === undefined) return fallback;
  if (text.length > MAX_CREDENTIAL_LENGTH) return { authenticator: first, credential: TOO_LONG };
  const credential = new Credential(text);
  const authenticator = readers.reduce((best, next) =>
    next.affinity(credential) > best.affinity(credential) ? next : best,
  );
  return { authenticator, credential };
}
