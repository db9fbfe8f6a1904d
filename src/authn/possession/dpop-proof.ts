import { Denial } from '../../common/denial.js';
import type { JsonObject } from '../../common/json.js';
import { JWT_ALGORITHMS } from '../../config/schema/authenticator.js';
import type { Request } from '../../http/request.js';
import { invalidToken } from '../authenticator.js';
import { MAX_CREDENTIAL_LENGTH, type Credential } from '../credential.js';
import { NOT_A_TOKEN, parseToken, type UnverifiedToken } from '../jwt/parse.js';
import { isOfType } from '../jwt/registered-claims.js';
import { mismatch } from '../quote.js';
import { readProofJwk, type ProofKeys } from './proof-key.js';
import { isTargetUri, targetUriOf } from './target-uri.js';

export const PROOF_HEADER = 'dpop';
export const PROOF_ALGORITHMS = JWT_ALGORITHMS.filter((algorithm) => !algorithm.startsWith('HS'));
/** A proof's `iat` may be this far from the replica's clock, on either side, since clients' clocks are often wrong. */
const PROOF_WINDOW_MS = 60_000;

/** A proof that has passed every check but the one for replay. */
export interface AcceptedProof {
  readonly jti: string;
  /** The last instant at which the proof's `iat` is accepted. */
  readonly untilMs: number;
}

export function invalidProof(detail: string, reason?: string): Denial {
  return new Denial('invalid_dpop_proof', detail, reason);
}

function readProof(request: Request): UnverifiedToken | Denial {
  const text = request.headers.get(PROOF_HEADER);
  if (!text) return invalidProof('the request has no DPoP header');
  // Envoy joins repeated headers with a comma, which no JWT contains.
  if (text.includes(',')) return invalidProof('the request has more than one DPoP header');
  if (text.length > MAX_CREDENTIAL_LENGTH) return invalidProof('the DPoP proof is longer than 16 KB');
  const proof = parseToken(text);
  return typeof proof === 'string' ? invalidProof(`the DPoP proof ${NOT_A_TOKEN}`, proof) : proof;
}

/** Returns `NaN`, which fails every comparison, if the claim is there but is not a number. */
function timeMs(claims: JsonObject, name: string): number | undefined {
  const value = claims.get(name);
  if (value === undefined) return undefined;
  return typeof value === 'bigint' || typeof value === 'number' ? Number(value) * 1000 : NaN;
}

/** Returns the last instant at which the proof's `iat` is accepted. */
function checkAge(claims: JsonObject, nowMs: number): number | Denial {
  const issuedAtMs = timeMs(claims, 'iat') ?? NaN;
  if (!Number.isFinite(issuedAtMs)) return invalidProof('the DPoP proof needs "iat", as a number');
  const offsetMs = Math.abs(nowMs - issuedAtMs);
  if (offsetMs > PROOF_WINDOW_MS) {
    const [fault, side] = issuedAtMs < nowMs ? ['is too old', 'before'] : ['was made in the future', 'after'];
    return invalidProof(
      `the DPoP proof ${fault}; "iat" must be within ${PROOF_WINDOW_MS / 1000} s of the server's time`,
      `iat is ${Math.round(offsetMs / 1000)} s ${side} the time here, ${new Date(nowMs).toISOString()}`,
    );
  }
  // RFC 9449 asks for neither claim, but a JWT that has one is held to it.
  const isInDate =
    nowMs < (timeMs(claims, 'exp') ?? Infinity) && (timeMs(claims, 'nbf') ?? -Infinity) <= nowMs + PROOF_WINDOW_MS;
  return isInDate ? issuedAtMs + PROOF_WINDOW_MS : invalidProof('the DPoP proof is outside its own "nbf" or "exp"');
}

/** No message quotes a claim, because a client may have put a query with a secret into `htu`. */
function checkClaims(claims: JsonObject, request: Request, token: Credential): AcceptedProof | Denial {
  const [jti, htu] = [claims.get('jti'), claims.get('htu')];
  if (typeof jti !== 'string' || jti === '') return invalidProof('the DPoP proof needs "jti", as text');
  if (claims.get('htm') !== request.raw.method)
    return invalidProof(`the DPoP proof's "htm" must be ${request.raw.method}`);
  if (typeof htu !== 'string' || !isTargetUri(htu, request))
    return invalidProof(`the DPoP proof's "htu" is not this request's URL`, `Envoy reported ${targetUriOf(request)}`);
  if (claims.get('ath') !== Buffer.from(token.sha256, 'hex').toString('base64url'))
    return invalidProof(`the DPoP proof's "ath" is not the hash of this token`);
  const untilMs = checkAge(claims, request.timeMs);
  return untilMs instanceof Denial ? untilMs : { jti, untilMs };
}

/** Checks the request's proof by RFC 9449 section 4.3. The signature comes last, because it costs the most. */
export async function checkProof(
  request: Request,
  token: Credential,
  keyThumbprint: string,
  keys: ProofKeys,
): Promise<AcceptedProof | Denial> {
  const proof = readProof(request);
  if (proof instanceof Denial) return proof;
  const { header, claims } = proof;
  if (!isOfType(header, 'dpop+jwt')) return invalidProof(`the DPoP proof's "typ" must be dpop+jwt`);
  const algorithm = PROOF_ALGORITHMS.find((accepted) => accepted === header.get('alg'));
  if (algorithm === undefined) {
    const reason = mismatch('alg', PROOF_ALGORITHMS, header.get('alg'));
    return invalidProof(`the DPoP proof's "alg" is not accepted`, reason);
  }
  if (header.has('crit')) return invalidProof("the DPoP proof's header has critical extensions");
  const jwk = readProofJwk(header.get('jwk'));
  if (typeof jwk === 'string') return invalidProof(`the DPoP proof's "jwk" ${jwk}`);
  const accepted = checkClaims(claims, request, token);
  if (accepted instanceof Denial) return accepted;

  if (jwk.thumbprint !== keyThumbprint) {
    const reason = mismatch('cnf.jkt', [jwk.thumbprint], keyThumbprint);
    return invalidToken("the token is bound to another key than the DPoP proof's", reason);
  }
  const key = keys.import(jwk);
  if (typeof key === 'string') return invalidProof(`the DPoP proof's "jwk" cannot verify a signature`, key);
  const isSigned = key.algorithms.includes(algorithm) && (await proof.isSignedBy(key, algorithm));
  return isSigned ? accepted : invalidProof("the DPoP proof's signature is not valid");
}
