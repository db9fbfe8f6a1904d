import { Denial } from '../common/denial.js';
import { isJsonObject } from '../common/json.js';
import { ExpressionError } from '../cel/expression.js';
import type { CredentialLocation } from '../config/schema/authenticator.js';
import { cookiesNamed, pieceNumber, type Cookie } from '../http/cookies.js';
import type { Request } from '../http/request.js';
import { invalidToken, type Authenticator } from './authenticator.js';
import { basicAuthPart } from './basic-auth.js';

export const SEVERAL_CREDENTIALS = new Denial('invalid_request', 'the request carries more than one credential');

/** What stands in one location: a credential's text, a denial if it cannot be one, or nothing. */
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

/** Joins `<name>.0`, `<name>.1` and so on by their numbers, in whatever order the browser sent them. */
function joinPieces(cookies: readonly Cookie[], name: string): LocationValue {
  const pieces = cookies.filter(({ value }) => value !== '');
  const byNumber = new Map(pieces.map((piece) => [pieceNumber(piece, name), piece.value]));
  if (byNumber.size < pieces.length) return SEVERAL_CREDENTIALS;
  const values = pieces.map((_, number) => byNumber.get(number));
  const gap = values.indexOf(undefined);
  return gap < 0 ? values.join('') || undefined : invalidToken(`the cookie "${name}.${gap}" is missing`);
}

/** A whole cookie comes before pieces, which a browser may still hold from an earlier, longer token. */
function fromCookies(header: string | undefined, name: string): LocationValue {
  const cookies = cookiesNamed(header, name);
  const whole = cookies.filter((cookie) => cookie.name === name);
  return single(whole.map(({ value }) => value)) ?? joinPieces(cookies, name);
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

export function readLocation(request: Request, location: CredentialLocation): LocationValue {
  const { header, scheme, basicAuth, cookie, query, bodyField } = location;
  if (header !== undefined) {
    const found = fromHeader(request.headers.get(header), header, scheme);
    return basicAuth !== undefined && typeof found === 'string' ? basicAuthPart(found, basicAuth) : found;
  }
  if (cookie !== undefined) return fromCookies(request.headers.get('cookie'), cookie);
  return query === undefined ? fromBody(request, bodyField ?? '') : single(request.queryValues(query));
}

/**
 * If one authenticator reads a whole header and another reads it after a scheme, a value that starts with the scheme
 * belongs to the second.
 */
export function belongsToOtherScheme(
  location: CredentialLocation,
  found: LocationValue,
  candidates: readonly Authenticator[],
): boolean {
  if (location.header === undefined || location.scheme !== undefined || typeof found !== 'string') return false;
  const takesIt = ({ header, scheme }: CredentialLocation): boolean =>
    header === location.header && scheme !== undefined && hasScheme(found, scheme);
  return candidates.some(({ locations }) => locations?.some(takesIt));
}

/** Whether a location's header holds something that is meant for it, rather than another scheme's credential. */
export function carriesCredential(
  request: Request,
  location: CredentialLocation,
  candidates: readonly Authenticator[],
): boolean {
  const { header = '', scheme } = location;
  const values = request.headers.get(header)?.split(',') ?? [];
  return values.some((value) =>
    scheme === undefined ? !belongsToOtherScheme(location, value, candidates) : hasScheme(value, scheme),
  );
}
