import type { Denial } from '../../common/denial.js';
import { isJsonList, isJsonObject, type Json, type JsonObject } from '../../common/json.js';
import type { IntrospectionSpec } from '../../config/schema/introspection.js';
import { invalidToken } from '../authenticator.js';
import { audienceDenial, checkTimesWithExactEnd, type Validity } from '../jwt/registered-claims.js';
import { mismatch, quote } from '../quote.js';

/** The provider's clock may be ahead of ours, and a token is often used at once. */
const CLOCK_SKEW_MS = 5000;
const NOT_FOR_ACCESS = 'the token is not an access token';
const ACCESS_TYPE = /^(bearer|dpop|access|(urn:ietf:params:oauth:token-type:)?access_token)$/i;
/** Keycloak tells its other tokens apart by `typ`, a name that other providers use for other things. */
const OTHER_TYP = /^(refresh|offline|id|logout)$/i;

const INACTIVE = invalidToken('the token is not active', 'the provider does not know it, or it has ended');
const UNTYPED = invalidToken(
  NOT_FOR_ACCESS,
  'the answer has no token_type, as for a refresh token; if this provider never states one, set audiences',
);

/** A provider also calls a refresh token active, since `token_type_hint` is only a hint. */
function typeDenial(answer: JsonObject, checksAudience: boolean): Denial | undefined {
  const typ = answer.get('typ');
  if (typeof typ === 'string' && OTHER_TYP.test(typ)) return invalidToken(NOT_FOR_ACCESS, `typ is ${quote(typ)}`);
  const stated = ['token_type', 'token_use'].filter((name) => (answer.get(name) ?? null) !== null);
  for (const name of stated) {
    const type = answer.get(name);
    if (typeof type !== 'string' || !ACCESS_TYPE.test(type))
      return invalidToken(NOT_FOR_ACCESS, `${name} is ${quote(type)}`);
  }
  return stated.length > 0 || checksAudience ? undefined : UNTYPED;
}

/** Accepts only the answer about an active access token that is meant for us and in date. */
export function checkAnswer(
  answer: JsonObject,
  { audiences, issuers }: IntrospectionSpec,
  nowMs: number,
): Validity | Denial {
  if (answer.get('active') !== true) return INACTIVE;
  const wrongType = typeDenial(answer, audiences !== undefined);
  if (wrongType) return wrongType;
  const issuer = answer.get('iss');
  if (issuers?.some((accepted) => accepted === issuer) === false)
    return invalidToken('the token is from another issuer', mismatch('iss', issuers, issuer));
  return audienceDenial(answer, audiences) ?? checkTimesWithExactEnd(answer, CLOCK_SKEW_MS, nowMs);
}

/** A token that a client got for itself may have no `sub`. One with a `username` is a person's, and not the client's. */
export function subjectIn(answer: JsonObject): Json | undefined {
  return answer.get('sub') ?? ((answer.get('username') ?? null) === null ? answer.get('client_id') : undefined);
}

/** Some providers repeat the token, as its `jti` for example, and claims reach logs and `explain`. */
export function withoutToken(answer: JsonObject, token: string): JsonObject {
  const clean = (value: Json): Json => {
    if (isJsonList(value)) return value.filter((item) => item !== token).map(clean);
    return isJsonObject(value) ? withoutToken(value, token) : value;
  };
  return new Map([...answer].filter(([, value]) => value !== token).map(([name, value]) => [name, clean(value)]));
}
