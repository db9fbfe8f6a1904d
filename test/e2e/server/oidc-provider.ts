import { createServer } from 'node:http';
import { exportJWK } from 'jose';
import Provider from 'oidc-provider';
import { listen, randomSecret, request } from '../../support/index.js';

export const AUDIENCE = 'https://api.example.com';

/** A real OpenID provider that gives JWT access tokens to the client `reports`. It signs with the first of its keys. */
export async function startProvider(keys) {
  const secret = randomSecret();
  let handle;
  const { port, stop } = await listen(createServer((...exchange) => handle(...exchange)));
  const issuer = `http://127.0.0.1:${port}`;

  async function useKeys(list) {
    const jwks = await Promise.all(
      list.map(async ({ privateKey, kid }) => ({ ...(await exportJWK(privateKey)), kid })),
    );
    const client = { client_id: 'reports', client_secret: secret, id_token_signed_response_alg: 'ES256' };
    handle = new Provider(issuer, {
      jwks: { keys: jwks },
      clients: [{ ...client, grant_types: ['client_credentials'], response_types: [], redirect_uris: [] }],
      cookies: { keys: [secret] },
      ttl: { ClientCredentials: 3600 },
      features: {
        devInteractions: { enabled: false },
        clientCredentials: { enabled: true },
        resourceIndicators: {
          enabled: true,
          getResourceServerInfo: () => ({
            scope: 'read write',
            accessTokenFormat: 'jwt',
            jwt: { sign: { alg: 'ES256', kid: list[0].kid } },
          }),
        },
      },
    }).callback();
  }
  await useKeys(keys);

  async function token(resource = AUDIENCE) {
    const answer = await request(port, '/token', {
      headers: {
        authorization: `Basic ${btoa(`reports:${secret}`)}`,
        'content-type': 'application/x-www-form-urlencoded',
      },
      body: new URLSearchParams({ grant_type: 'client_credentials', scope: 'read write', resource }).toString(),
    });
    if (answer.status !== 200) throw new Error(`The provider gave no token: ${answer.body}`);
    return answer.json.access_token;
  }
  return { issuer, useKeys, token, stop };
}
