import { randomBytes, randomUUID } from 'node:crypto';
import { exportJWK, exportSPKI, generateKeyPair, SignJWT, UnsecuredJWT, type CryptoKey } from 'jose';

/** `undefined` leaves out a claim that would otherwise be filled in. */
export type Claims = Record<string, unknown>;

export const nowSeconds = () => Math.floor(Date.now() / 1000);

/** Makes a secret that is long enough for every HMAC algorithm. */
export const randomSecret = () => randomBytes(48).toString('base64url');

const withDefaults = (claims: Claims) => ({ sub: 'alice', iat: nowSeconds(), exp: nowSeconds() + 3600, ...claims });

/** A token for `alice`, good for an hour and signed with HS256, unless `claims` or `header` say otherwise. */
export function signToken(key: string | Uint8Array | CryptoKey, claims: Claims = {}, header: Claims = {}) {
  return new SignJWT(withDefaults(claims))
    .setProtectedHeader({ alg: 'HS256', typ: 'JWT', ...header })
    .sign(typeof key === 'string' ? Buffer.from(key) : key);
}

/** A token with `alg: none`. */
export function unsignedToken(claims: Claims = {}): string {
  return new UnsecuredJWT(withDefaults(claims)).encode();
}

/** A new key pair: its public half as `jwk` and `pem`, and `sign` for tokens that carry its `kid`. */
export async function makeSigningKey(alg = 'ES256', kid: string = randomUUID()) {
  const { publicKey, privateKey } = await generateKeyPair(alg, { extractable: true });
  return {
    kid,
    privateKey,
    jwk: { ...(await exportJWK(publicKey)), kid, alg, use: 'sig' },
    pem: await exportSPKI(publicKey),
    sign: (claims?: Claims, header?: Claims) => signToken(privateKey, claims, { alg, kid, ...header }),
  };
}
