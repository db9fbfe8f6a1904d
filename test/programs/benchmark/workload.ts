import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { inParallel, makeSigningKey, resource } from '../../support/index.js';

export const ISSUER = 'https://id.example.com/';
export const AUDIENCE = 'api';
export const PATH = '/v1/things/42';
/** High enough that nobody is refused; the minute's log is still an exact one. */
export const LIMITS = [
  { name: 'minute', limit: 2000, window: '1m' },
  { name: 'day', limit: 1_000_000, window: '1d' },
];

const CALLERS = 1000;
/** More than Tollgate caches, so that each has been dropped by the time that it comes round again. */
export const UNCACHED_TOKENS = 12_000;

export type Workload = Awaited<ReturnType<typeof makeWorkload>>;

/** RS256 tokens of the size that identity providers issue. */
export async function makeWorkload(tokenCount = CALLERS) {
  const key = await makeSigningKey('RS256');
  const claims = (sub: string) => ({ sub, iss: ISSUER, aud: AUDIENCE, scope: 'read write', jti: randomUUID() });
  const tokens = await inParallel(tokenCount, 4, (i) => key.sign(claims(`caller-${i % CALLERS}`)));
  const forged = await (await makeSigningKey('RS256', key.kid)).sign(claims('caller-0'));
  return { key, forged, tokens, warmTokens: tokens.slice(0, CALLERS) };
}

export const jwtAuthenticator = resource('Authenticator', 'sso', {
  jwt: { algorithms: ['RS256'], keys: { static: [{ file: 'public.pem' }] }, issuers: [ISSUER], audiences: [AUDIENCE] },
});

export function policy(limits: object[], name = 'api', paths = ['/v1/**']) {
  return resource('AdmissionPolicy', name, {
    match: [{ paths }],
    authenticators: ['sso'],
    quota: { limits },
    upstreamHeaders: { set: { 'x-user-id': 'identity.id' } },
  });
}

/** Consumers to put in the store, each with one key. */
export function makeConsumers(count: number) {
  return Array.from({ length: count }, (_, i) => {
    const key = `tgk_${randomBytes(18).toString('hex')}`;
    return { id: `consumer-${i}`, key, sha256: createHash('sha256').update(key).digest('hex') };
  });
}
