import { randomUUID } from 'node:crypto';
import { toJsonObject, type JsonObject } from '../../common/json.js';
import type { JwtSpec } from '../../config/schema/authenticator.js';
import type { StandIn } from '../authenticator.js';
import { requiredClaimsOf } from './registered-claims.js';

/** Returns a stand-in's claims, and fills in valid values for the required registered claims that it leaves out. */
export function standInClaims(standIn: StandIn, spec: JwtSpec, issuer: string | undefined, nowMs: number): JsonObject {
  const given = standIn.claims ?? {};
  const now = Math.floor(nowMs / 1000);
  const lifetime = Math.floor(Math.min(spec.maxLifetime ?? Infinity, 3_600_000) / 1000);
  const passing: Record<string, unknown> = {
    iat: now,
    nbf: now,
    exp: (spec.maxLifetime !== undefined && typeof given.iat === 'number' ? given.iat : now) + lifetime,
    jti: randomUUID(),
    iss: issuer ?? 'stand-in',
    aud: spec.audiences?.[0] ?? 'stand-in',
    sub: 'stand-in',
  };
  const needed = [
    ...requiredClaimsOf(spec),
    ...(issuer === undefined ? [] : ['iss']),
    ...(spec.audiences ? ['aud'] : []),
  ];
  const claims = {
    ...Object.fromEntries(needed.filter((name) => Object.hasOwn(passing, name)).map((name) => [name, passing[name]])),
    ...(spec.keys.consumerClaim === undefined || standIn.consumer === undefined
      ? {}
      : { [spec.keys.consumerClaim]: standIn.consumer }),
    ...given,
  };
  return toJsonObject(Object.fromEntries(Object.entries(claims).filter(([, value]) => value !== null)));
}
