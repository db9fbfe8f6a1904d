import { createHmac, randomBytes } from 'node:crypto';
import { Pool } from 'undici';
import { nowSeconds, resource } from '../../support/index.js';

export const CONFIG = [
  resource('Authenticator', 'sso', { jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } } }),
  resource('Authenticator', 'keys', { apiKey: {} }),
  resource('AdmissionPolicy', 'api', {
    match: [{ paths: ['/things/{id}'] }],
    authenticators: ['sso', 'keys'],
    validations: [{ expression: "'read' in identity.scopes", message: 'reading needs the read scope' }],
    quota: {
      limits: [
        { name: 'minute', limit: 100, window: '1m' },
        {
          name: 'hour',
          limit: 1000,
          window: '1h',
          algorithm: 'FixedWindow',
          settle: 'response.code >= 500 ? 0 : cost',
        },
      ],
    },
    upstreamHeaders: { set: { 'x-user-id': 'identity.id' } },
  }),
];

const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString('base64url');
const HEADER = encode({ alg: 'HS256', typ: 'JWT' });

/** By hand, since jose would take more CPU than the server that is being watched. */
function sign(secret: string, sub: string): string {
  const signed = `${HEADER}.${encode({ sub, scope: 'read', exp: nowSeconds() + 3600 })}`;
  return `${signed}.${createHmac('sha256', secret).update(signed).digest('base64url')}`;
}

/** Of each 20 requests, 17 come from callers never seen before, two bear forged tokens and one a made-up key. */
function callerAt(index: number, secret: string) {
  if (index % 10 === 3) return { kind: 'forged tokens', status: 401, credential: sign('wrong', `caller-${index}`) };
  if (index % 20 === 7)
    return { kind: 'made-up keys', status: 401, credential: `tgk_${randomBytes(18).toString('hex')}` };
  return { kind: 'distinct callers', status: 200, credential: sign(secret, `caller-${index}`) };
}

/** Gives a function that sends one request, names its kind, and rejects on any answer but the right one. */
export function callersOf(envoyUrl: string, secret: string) {
  const pool = new Pool(envoyUrl, { headersTimeout: 10_000, bodyTimeout: 10_000 });
  return async (index: number): Promise<string> => {
    const { kind, status, credential } = callerAt(index, secret);
    const { statusCode, body } = await pool.request({
      method: 'GET',
      path: `/things/${index}`,
      headers: { authorization: `Bearer ${credential}` },
      // One in 50 ends its connection.
      reset: index % 50 === 0,
    });
    await body.dump();
    if (statusCode !== status) throw new Error(`${kind} got ${statusCode}`);
    return kind;
  };
}
