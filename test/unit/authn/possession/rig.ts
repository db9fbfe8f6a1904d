import { hash, randomUUID } from 'node:crypto';
import { calculateJwkThumbprint, exportJWK, generateKeyPair, SignJWT } from 'jose';
import { Chain } from '../../../../src/admission/chain.js';
import { createReplica } from '../../../../src/admission/replica.js';
import { silentLog } from '../../../../src/common/log.js';
import { SecretCipher } from '../../../../src/consumers/secret-cipher.js';
import { configText, resource, signToken } from '../../../support/index.js';
import { load } from '../../config/helpers.js';
import { openMemoryStore, START_MS, type TimedStore } from '../../store/stores.js';
import { jwtAuthenticator, SECRET } from '../rig.js';

export const NOW = START_MS / 1000;
export const URL_OF_THINGS = 'https://api.example.com/things';

export const tokenWith = (claims: object = {}) => signToken(SECRET, { iat: NOW, exp: NOW + 3600, ...claims });

/** A client with a key, and a token that is bound to it. Its proofs are good unless the arguments spoil them. */
export async function makeHolder(alg = 'ES256', tokenClaims: object = {}) {
  const { publicKey, privateKey } = await generateKeyPair(alg, { extractable: true });
  const jwk = await exportJWK(publicKey);
  const jkt = await calculateJwkThumbprint(jwk);
  const token = await tokenWith({ cnf: { jkt }, ...tokenClaims });
  const proof = (claims: object = {}, header: object = {}, forToken = token) => {
    const ath = hash('sha256', forToken, 'base64url');
    return new SignJWT({ jti: randomUUID(), htm: 'GET', htu: URL_OF_THINGS, iat: NOW, ath, ...claims })
      .setProtectedHeader({ typ: 'dpop+jwt', alg, jwk, ...header })
      .sign(privateKey, { crit: { extra: true } });
  };
  const headers = async (claims?: object, header?: object, forToken = token) => ({
    authorization: `DPoP ${forToken}`,
    dpop: await proof(claims, header, forToken),
  });
  return { jwk, jkt, privateKey, token, proof, headers };
}

interface Settings {
  jwt?: object;
  authenticator?: object;
  policy?: object;
}

export const configOf = ({ jwt, authenticator, policy }: Settings = {}) => [
  jwtAuthenticator({ proofOfPossession: 'IfBound', ...jwt }, 'sso', authenticator),
  resource('AdmissionPolicy', 'api', { authenticators: ['sso'], ...policy }),
];

/** One replica's chain, which checks real tokens. */
export async function openReplica(settings?: Settings, { store, time }: TimedStore = openMemoryStore()) {
  const warnings: object[] = [];
  const replica = createReplica({
    ...{ store, clock: () => time.nowMs, cipher: new SecretCipher(), trustedHops: 0, storeStaleMs: Infinity },
    log: { ...silentLog, warn: (fields) => void warnings.push(fields) },
  });
  await replica.follower.sync();
  const compile = () =>
    new Chain(
      load(configText(configOf(settings)), () => Buffer.from(SECRET)),
      replica,
    );
  let chain = compile();
  const send = (headers: Record<string, string>, request: object = {}) =>
    chain.check({
      ...{ method: 'GET', scheme: 'https', host: 'api.example.com', target: '/things', body: '' },
      ...{ peer: '192.0.2.1', principal: '', context: new Map(), headers: new Map(Object.entries(headers)) },
      ...request,
    });
  return {
    ...{ time, warnings, send },
    code: async (...request: Parameters<typeof send>) => (await send(...request)).code,
    chain: () => chain,
    reload: () => void (chain = compile()),
  };
}
