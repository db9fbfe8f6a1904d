import { Denial, policyError } from '../common/denial.js';
import { isJsonObject } from '../common/json.js';
import { ExpressionError } from '../cel/expression.js';
import type { CredentialLocation } from '../config/schema/authenticator.js';
import type { Request } from '../http/request.js';
import { invalidToken, type Authenticator } from './authenticator.js';
import { Credential, MAX_CREDENTIAL_LENGTH } from './credential.js';

export interface Presented {
  readonly authenticator: Authenticator;
  /** Or why what was sent cannot be one. */
  readonly credential: Credential | Denial;
}

const SEVERAL = new Denial('invalid_request', 'the request carries more than one credential');
const TOO_LONG = invalidToken('the credential is longer than 16 KB');

type Found = string | Denial | undefined;

function single(values: readonly string[]): Found {
  return values.length > 1 ? SEVERAL : values[0] || undefined;
}

function hasScheme(value: string, scheme: string): boolean {
  return value.trimStart().split(/[ \t]/, 1)[0]?.toLowerCase() === scheme.toLowerCase();
}

function afterScheme(value: string, scheme: string): Found {
  return value.slice(scheme.length).trim() || invalidToken(`no credential follows "${scheme}"`);
}

function fromHeader(value: string | undefined, header: string, scheme: string | undefined): Found {
  if (!value) return undefined;
  // The usual spelling, without the cost of taking it apart.
  if (scheme !== undefined && value.startsWith(scheme) && value[scheme.length] === ' ' && !value.includes(','))
    return afterScheme(value, scheme);
  // Envoy joins repeated headers with a comma. No token or key holds one, but other schemes' parameters do.
  const parts = value.split(',');
  if (scheme !== undefined && !parts.some((part) => hasScheme(part, scheme))) {
    return new Denial(
      'missing_scheme',
      `the word "${scheme}" is missing before the credential in the ${header} header`,
    );
  }
  if (parts.length > 1) return SEVERAL;
  return scheme === undefined ? value : afterScheme(value.trimStart(), scheme);
}

function fromCookies(cookies: string | undefined, name: string): Found {
  const pairs = (cookies ?? '').split(/[;,]/).map((pair) => pair.trim());
  const values = pairs.filter((pair) => pair.startsWith(`${name}=`)).map((pair) => pair.slice(name.length + 1));
  return single(values.map((value) => (value.startsWith('"') && value.endsWith('"') ? value.slice(1, -1) : value)));
}

function fromBody(request: Request, field: string): Found {
  if (!request.hasBody()) return undefined;
  const body = request.json();
  if (body instanceof ExpressionError) {
    // A body of another type holds no field. One that claims to be JSON may hide a credential from us.
    const claimsJson = request.headers.get('content-type')?.toLowerCase().includes('json');
    return claimsJson ? new Denial('invalid_request', body.message) : undefined;
  }
  const value = isJsonObject(body) ? (body.get(field) ?? '') : '';
  return typeof value === 'string' ? value || undefined : invalidToken(`the body field "${field}" must be text`);
}

function read(request: Request, { header, scheme, cookie, query, bodyField }: CredentialLocation): Found {
  if (header !== undefined) return fromHeader(request.headers.get(header), header, scheme);
  if (cookie !== undefined) return fromCookies(request.headers.get('cookie'), cookie);
  return query === undefined ? fromBody(request, bodyField ?? '') : single(request.queryValues(query));
}

/** Where one candidate reads a whole header and another reads it after a scheme, a value with that scheme is the latter's. */
function yieldsToScheme(location: CredentialLocation, found: Found, candidates: readonly Authenticator[]): boolean {
  if (location.header === undefined || location.scheme !== undefined || typeof found !== 'string') return false;
  const takesIt = ({ header, scheme }: CredentialLocation): boolean =>
    header === location.header && scheme !== undefined && hasScheme(found, scheme);
  return candidates.some(({ locations }) => locations?.some(takesIt));
}

/** The one credential in the candidates' locations, and the candidate that is to judge it. Give them in order of name. */
export function findCredential(candidates: readonly Authenticator[], request: Request): Presented | undefined {
  let text: string | undefined;
  const readers: Authenticator[] = [];
  let fallback: Presented | undefined;

  for (const authenticator of candidates) {
    if (authenticator.locations === undefined) {
      fallback = { authenticator, credential: policyError(`Authenticator/${authenticator.name} is broken`) };
    }
    for (const location of authenticator.locations ?? []) {
      const found = read(request, location);
      if (found === undefined || yieldsToScheme(location, found, candidates)) continue;
      if (found instanceof Denial) {
        // Another candidate may know the scheme, or the header may be for the upstream.
        if (found.code !== 'missing_scheme') return { authenticator, credential: found };
        fallback ??= { authenticator, credential: found };
      } else if (text === undefined || found === text) {
        text = found;
        readers.push(authenticator);
      } else {
        return { authenticator, credential: SEVERAL };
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
