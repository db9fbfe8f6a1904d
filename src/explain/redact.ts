import { isJsonObject } from '../common/json.js';
import { ExpressionError } from '../cel/expression.js';
import type { CredentialLocation } from '../config/schema/authenticator.js';
import type { Request } from '../http/request.js';
import type { Snapshot } from '../policy/snapshot.js';

/** A shorter credential is not redacted, because it would also be found inside ordinary words. */
const MIN_SECRET_LENGTH = 8;

function valuesAt({ header, cookie, query, bodyField = '' }: CredentialLocation, request: Request): readonly string[] {
  if (query !== undefined) return request.queryValues(query);
  if (header !== undefined) return request.headers.get(header)?.split(/[\s,]+/) ?? [];
  if (cookie !== undefined) {
    const pairs = request.headers.get('cookie')?.split(/\s*[;,]\s*/) ?? [];
    return pairs
      .filter((pair) => pair.startsWith(`${cookie}=`))
      .map((pair) => pair.slice(cookie.length + 1).replaceAll('"', ''));
  }
  const body = request.json();
  const value = !(body instanceof ExpressionError) && isJsonObject(body) ? body.get(bodyField) : undefined;
  return typeof value === 'string' ? [value] : [];
}

/**
 * Redacts the request's credentials in a JSON value, since a policy can copy one into a header, a message or a body.
 */
export function withoutCredentials<T>(value: T, request: Request | undefined, { authenticators }: Snapshot): T {
  const locations = [
    { header: 'authorization' },
    ...[...authenticators.values()].flatMap((own) => own.locations ?? []),
  ];
  const found = request ? locations.flatMap((location) => valuesAt(location, request)) : [];
  const secrets = [...new Set(found)].filter(({ length }) => length >= MIN_SECRET_LENGTH);
  const redact = (text: string): string =>
    secrets.reduce((rest, secret) => rest.replaceAll(secret, '[redacted]'), text);
  return JSON.parse(JSON.stringify(value, (_, part: unknown) => (typeof part === 'string' ? redact(part) : part))) as T;
}
