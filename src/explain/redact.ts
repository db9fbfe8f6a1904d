import { readLocation } from '../authn/read-location.js';
import type { CredentialLocation } from '../config/schema/authenticator.js';
import { cookiesNamed } from '../http/cookies.js';
import { escapeHeaderText } from '../http/header-value.js';
import { hasName, rawPairs } from '../http/query.js';
import type { Request } from '../http/request.js';
import { REDACTED } from '../policy/secret-header.js';
import type { Snapshot } from '../policy/snapshot.js';

/** A shorter credential is not redacted, because it would also be found inside ordinary words. */
const MIN_SECRET_LENGTH = 8;

/** Lists what a location holds as it was sent, which can differ from the credential that is read from it. */
function sentAt({ header, cookie, query }: CredentialLocation, request: Request): readonly string[] {
  if (header !== undefined) return request.headers.get(header)?.split(/[\s,]+/) ?? [];
  if (cookie !== undefined) return cookiesNamed(request.headers.get('cookie'), cookie).map(({ value }) => value);
  if (query === undefined) return [];
  const pairs = rawPairs(request.raw.target).filter((pair) => hasName(pair, query));
  return [...request.queryValues(query), ...pairs.map((pair) => pair.slice(pair.indexOf('=') + 1))];
}

function valuesAt(location: CredentialLocation, request: Request): readonly string[] {
  const credential = readLocation(request, location);
  return [...sentAt(location, request), ...(typeof credential === 'string' ? [credential] : [])];
}

/** A copy in a header or a JSON body is escaped. */
function spellingsOf(secret: string): string[] {
  return [...new Set([secret, escapeHeaderText(secret), JSON.stringify(secret).slice(1, -1)])];
}

/**
 * Redacts the request's credentials in a JSON value, since a policy can copy one into a header, a message or a body.
 */
export function withoutCredentials<T>(value: T, request: Request | undefined, { authenticators }: Snapshot): T {
  const locations = [
    { header: 'authorization' },
    { header: 'dpop' },
    ...[...authenticators.values()].flatMap((own) => own.locations ?? []),
  ];
  const found = request ? locations.flatMap((location) => valuesAt(location, request)) : [];
  // The longest goes first, so that a joined token is not left in part once one of its pieces is redacted.
  const secrets = [...new Set(found)]
    .filter(({ length }) => length >= MIN_SECRET_LENGTH)
    .flatMap(spellingsOf)
    .sort((a, b) => b.length - a.length);
  const redact = (text: string): string => secrets.reduce((rest, secret) => rest.replaceAll(secret, REDACTED), text);
  return JSON.parse(JSON.stringify(value, (_, part: unknown) => (typeof part === 'string' ? redact(part) : part))) as T;
}
