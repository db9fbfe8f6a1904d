const TENANT = '11111111-1111-1111-1111-111111111111';
const USER = '3f2b8c1e-7d45-4a90-b6e1-0c9d8e7f6a5b';
const ENTRA = `https://login.microsoftonline.com/${TENANT}`;

/**
 * What each provider publishes and issues, with made-up values. `accepted` lists changes to `claims` that must pass, each
 * with the id and scopes that it gives; `refused` lists changes that must not.
 */
export const PROVIDERS = {
  auth0: {
    jwksUrl: 'https://example.eu.auth0.com/.well-known/jwks.json',
    claims: {
      iss: 'https://example.eu.auth0.com/',
      sub: 'auth0|65a1',
      aud: ['https://api.example.com', 'https://example.eu.auth0.com/userinfo'],
      scope: 'openid read:orders',
      'https://example.com/tier': 'gold',
    },
    accepted: [
      [{}, 'auth0|65a1', ['openid', 'read:orders']],
      [
        { sub: 'x1@clients', aud: 'https://api.example.com', permissions: ['write:orders'] },
        'x1@clients',
        ['write:orders'],
      ],
    ],
    refused: [{ iss: 'https://example.eu.auth0.com' }, { aud: 'spa-client' }],
    rule: "identity.claims['https://example.com/tier'] == 'gold'",
  },
  cognito: {
    jwksUrl: 'https://cognito-idp.eu-west-1.amazonaws.com/eu-west-1_Example/.well-known/jwks.json',
    header: { typ: undefined },
    jwk: { kid: 'q1Zr/8u+Lw0=' },
    claims: {
      iss: 'https://cognito-idp.eu-west-1.amazonaws.com/eu-west-1_Example',
      sub: USER,
      client_id: 'example-client',
      token_use: 'access',
      scope: 'aws.cognito.signin.user.admin orders/read',
      'cognito:groups': ['staff'],
    },
    accepted: [[{}, USER, ['aws.cognito.signin.user.admin', 'orders/read']]],
    refused: [{ token_use: 'id', aud: 'example-client', client_id: undefined }, { client_id: 'other' }],
    rule: "'staff' in identity.claims['cognito:groups']",
  },
  entra: {
    jwksUrl: `${ENTRA}/discovery/v2.0/keys`,
    jwk: { alg: undefined, x5t: 'thumbprint', issuer: `${ENTRA}/v2.0` },
    claims: {
      iss: `${ENTRA}/v2.0`,
      aud: '22222222-2222-2222-2222-222222222222',
      sub: 'pairwise-Qm9i',
      oid: USER,
      tid: TENANT,
      scp: 'Orders.Read Orders.Write',
      uti: 'a1',
      ver: '2.0',
    },
    accepted: [
      [{}, USER, ['Orders.Read', 'Orders.Write']],
      [{ scp: undefined, roles: ['Orders.Read.All'] }, USER, ['Orders.Read.All']],
      [{ scp: undefined }, USER, []],
    ],
    refused: [{ iss: `${ENTRA.replaceAll('1', '9')}/v2.0` }, { iss: `https://sts.windows.net/${TENANT}/` }],
  },
  google: {
    jwksUrl: 'https://www.googleapis.com/oauth2/v3/certs',
    claims: {
      iss: 'https://accounts.google.com',
      aud: 'example.apps.googleusercontent.com',
      sub: '109876543210987654321',
      hd: 'example.com',
      email_verified: true,
    },
    accepted: [
      [{}, '109876543210987654321', []],
      [{ iss: 'accounts.google.com' }, '109876543210987654321', []],
    ],
    refused: [{ hd: undefined }, { aud: 'other.apps.googleusercontent.com' }],
  },
  keycloak: {
    jwksUrl: 'https://sso.example.com/realms/main/protocol/openid-connect/certs',
    otherJwk: { kid: 'for-encryption', use: 'enc', alg: 'RSA-OAEP' },
    claims: {
      iss: 'https://sso.example.com/realms/main',
      aud: ['orders-api', 'account'],
      sub: USER,
      typ: 'Bearer',
      scope: 'profile email',
      realm_access: { roles: ['offline_access', 'staff'] },
    },
    accepted: [
      [{}, USER, ['profile', 'email']],
      [{ scope: '' }, USER, []],
    ],
    refused: [{ aud: 'account' }, { typ: 'ID' }],
    rule: "'staff' in identity.claims.realm_access.roles",
  },
  okta: {
    jwksUrl: 'https://example.okta.com/oauth2/default/v1/keys',
    header: { typ: undefined },
    claims: {
      iss: 'https://example.okta.com/oauth2/default',
      aud: 'api://default',
      sub: 'alice@example.com',
      uid: '00u1',
      cid: '0oa1',
      scp: ['openid', 'orders.read'],
      ver: 1,
    },
    accepted: [
      [{}, '00u1', ['openid', 'orders.read']],
      [{ uid: undefined, sub: '0oa1', scp: ['orders.read'] }, '0oa1', ['orders.read']],
    ],
    refused: [{ iss: 'https://example.okta.com' }],
  },
  firebase: {
    jwksUrl: 'https://www.googleapis.com/robot/v1/metadata/x509/securetoken@system.gserviceaccount.com',
    publish: ({ kid, pem }) => ({ [kid]: pem }),
    claims: { iss: 'https://securetoken.google.com/example-project', aud: 'example-project', sub: 'u1' },
    accepted: [[{}, 'u1', []]],
    refused: [{ aud: 'other-project' }, { iss: 'https://securetoken.google.com/other-project' }],
  },
  spiffe: {
    jwksUrl: 'https://spire.example.com:8443/',
    jwk: { use: 'jwt-svid', alg: undefined },
    otherJwk: { use: 'x509-svid', kid: undefined },
    claims: { iss: 'https://spire.example.com', aud: ['orders-api'], sub: 'spiffe://example.com/cart' },
    accepted: [[{}, 'spiffe://example.com/cart', []]],
    refused: [{ aud: ['other'] }, { sub: 'spiffe://other.example/cart' }],
  },
  kubernetes: {
    jwksUrl: 'https://kubernetes.default.svc/openid/v1/jwks',
    header: { typ: undefined },
    claims: {
      iss: 'https://kubernetes.default.svc.cluster.local',
      aud: ['orders-api'],
      sub: 'system:serviceaccount:shop:cart',
      'kubernetes.io': { namespace: 'shop', serviceaccount: { name: 'cart', uid: USER } },
    },
    accepted: [[{}, 'system:serviceaccount:shop:cart', []]],
    refused: [
      { aud: ['https://kubernetes.default.svc.cluster.local'] },
      { 'kubernetes.io': { namespace: 'other' } },
      { exp: undefined },
    ],
  },
};
