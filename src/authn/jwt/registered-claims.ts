import { Denial } from '../../common/denial.js';
import { formatDuration } from '../../common/duration.js';
import { isJsonList, type Json, type JsonObject } from '../../common/json.js';
import type { JwtSpec } from '../../config/schema/authenticator.js';
import { invalidToken } from '../authenticator.js';
import { mismatch } from '../quote.js';

/** A time this large must be in milliseconds: read as seconds, it is the year 33658. */
const SURELY_MILLISECONDS = 1e12;

export interface Validity {
  readonly fromMs: number;
  /** The first instant at which the token is refused. */
  readonly untilMs: number;
  readonly issuedAtMs: number | undefined;
}

export function requiredClaimsOf({ requiredClaims, maxLifetime, singleUse }: JwtSpec): string[] {
  const implied = [...(maxLifetime === undefined ? [] : ['iat', 'exp']), ...(singleUse ? ['jti', 'exp'] : [])];
  return [...new Set([...requiredClaims, ...implied])];
}

/** Returns a claim as an id, or `undefined` unless it is a number or non-empty text. */
export function idText(value: Json | undefined): string | undefined {
  const isId = typeof value === 'string' || typeof value === 'bigint' || typeof value === 'number';
  return isId && value !== '' ? String(value) : undefined;
}

function timeMs(claims: JsonObject, name: string): number | undefined | Denial {
  const value = claims.get(name) ?? undefined;
  if (value === undefined) return undefined;
  if (typeof value !== 'bigint' && typeof value !== 'number')
    return invalidToken(`the "${name}" claim must be a number`);
  if (value >= SURELY_MILLISECONDS)
    return invalidToken(`the "${name}" claim is in milliseconds; it must be in seconds`);
  return Number(value) * 1000;
}

/** Compares a claim with this replica's clock, which shows a clock that is wrong. */
function timeReason(name: string, timeMs: number, nowMs: number, clockSkew: number): string {
  const seconds = Math.round(Math.abs(timeMs - nowMs) / 1000);
  const side = timeMs > nowMs ? 'after' : 'before';
  return `${name} is ${seconds} s ${side} the time here, ${new Date(nowMs).toISOString()}; clockSkew is ${clockSkew / 1000} s`;
}

export function checkTimes(
  claims: JsonObject,
  { clockSkew, maxLifetime }: Pick<JwtSpec, 'clockSkew' | 'maxLifetime'>,
  nowMs: number,
): Validity | Denial {
  const times = [timeMs(claims, 'exp'), timeMs(claims, 'nbf'), timeMs(claims, 'iat')];
  const malformed = times.find((time) => time instanceof Denial);
  if (malformed) return malformed;
  const [expiresMs = Infinity, notBeforeMs = -Infinity, issuedAtMs] = times as (number | undefined)[];

  if (nowMs >= expiresMs + clockSkew)
    return new Denial('token_expired', 'the token has expired', timeReason('exp', expiresMs, nowMs, clockSkew));
  if (nowMs < notBeforeMs - clockSkew)
    return invalidToken('the token is not valid yet', timeReason('nbf', notBeforeMs, nowMs, clockSkew));
  if (issuedAtMs !== undefined && nowMs < issuedAtMs - clockSkew)
    return invalidToken('the token was issued in the future', timeReason('iat', issuedAtMs, nowMs, clockSkew));
  if (maxLifetime !== undefined && !(expiresMs - (issuedAtMs ?? -Infinity) <= maxLifetime)) {
    const detail = `"exp" must be at most ${formatDuration(maxLifetime)} after "iat"`;
    return new Denial(
      'token_lifetime_too_long',
      detail,
      `exp is ${(expiresMs - (issuedAtMs ?? 0)) / 1000} s after iat`,
    );
  }
  return {
    fromMs: Math.max(notBeforeMs, issuedAtMs ?? -Infinity) - clockSkew,
    untilMs: expiresMs + clockSkew,
    issuedAtMs,
  };
}

/** Allows for a provider whose clock is ahead of ours, but gives `exp` no such tolerance. */
export function checkTimesWithExactEnd(claims: JsonObject, clockSkew: number, nowMs: number): Validity | Denial {
  const validity = checkTimes(claims, { clockSkew }, nowMs);
  if (validity instanceof Denial) return validity;
  const untilMs = validity.untilMs - clockSkew;
  if (nowMs < untilMs) return { ...validity, untilMs };
  const reason = `exp is before the time here, ${new Date(nowMs).toISOString()}`;
  return new Denial('token_expired', 'the token has expired', reason);
}

/** Without `audiences`, any audience passes. */
export function audienceDenial(claims: JsonObject, audiences: readonly string[] | undefined): Denial | undefined {
  const given = claims.get('aud');
  if (!audiences || audiences.some((audience) => (isJsonList(given) ? given.includes(audience) : given === audience)))
    return undefined;
  return invalidToken('the token is for another audience', mismatch('aud', audiences, given));
}

/** A `typ` is a media type, so the comparison ignores letter case and a leading `application/`. */
export function isOfType(header: JsonObject, typ: string): boolean {
  const bare = (type: string): string => type.toLowerCase().replace(/^application\//, '');
  const given = header.get('typ');
  return typeof given === 'string' && bare(given) === bare(typ);
}

/** Providers give scopes as a list, or as one text with spaces. */
export function scopeList(value: Json | undefined): string[] {
  if (typeof value === 'string') return value.split(/\s+/).filter(Boolean);
  return isJsonList(value) ? value.filter((scope) => typeof scope === 'string') : [];
}

/** Returns `undefined` if the token has none of the claims that carry scopes. */
export function scopesIn(claims: JsonObject): string[] | undefined {
  const values = [claims.get('scope'), claims.get('scp'), claims.get('scopes')].filter((value) => value !== undefined);
  return values.length === 0 ? undefined : [...new Set(values.flatMap(scopeList))];
}
