// A stand-in for an OpenID provider, not for production: it has no login, and signs whatever anyone asks for.
import { generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { sendJson, serve } from './serve.mjs';

const PORT = 9000;
const ISSUER = `http://127.0.0.1:${PORT}`;
const LIFETIME_SECONDS = 3600;

// Each start makes a new key, so no private key is ever on disk.
const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const kid = randomUUID();

const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

function signToken(claims) {
  const now = Math.floor(Date.now() / 1000);
  const header = encode({ alg: 'RS256', typ: 'JWT', kid });
  const payload = encode({ iss: ISSUER, iat: now, exp: now + LIFETIME_SECONDS, ...claims });
  const signature = sign('sha256', Buffer.from(`${header}.${payload}`), privateKey);
  return `${header}.${payload}.${signature.toString('base64url')}`;
}

serve('identity provider', PORT, ({ method, url }, body, response) => {
  switch (`${method} ${url}`) {
    case 'GET /.well-known/openid-configuration':
      return sendJson(response, 200, { issuer: ISSUER, jwks_uri: `${ISSUER}/keys` });
    case 'GET /keys':
      return sendJson(response, 200, { keys: [{ ...publicKey.export({ format: 'jwk' }), kid, use: 'sig' }] });
    case 'POST /sign':
      return response.end(signToken(Object.fromEntries(new URLSearchParams(body))));
    default:
      return sendJson(response, 404, { error: 'POST the claims to /sign, as a form' });
  }
});
