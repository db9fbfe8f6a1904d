import { describe, expect, test } from 'vitest';
import { readPrincipal } from '../../../src/authn/client-certificate/principal.js';
import { PrincipalPattern } from '../../../src/authn/client-certificate/principal-pattern.js';
import { Chain } from '../../../src/admission/chain.js';
import { createReplica } from '../../../src/admission/replica.js';
import { SecretCipher } from '../../../src/consumers/secret-cipher.js';
import { createMemoryStore } from '../../../src/store/memory/memory-store.js';
import { localSecrets } from '../../../src/config/secrets.js';
import { KeySets } from '../../../src/authn/keys/key-sets.js';
import { silentLog } from '../../../src/common/log.js';
import { parseDocuments } from '../../../src/config/yaml/parse.js';
import { Snapshot } from '../../../src/policy/snapshot.js';
import { findWarnings } from '../../../src/policy/warnings.js';
import { configText, resource } from '../../support/resources.js';
import { authenticator, chainOf, load, policy, rawRequest, tokenFor } from '../admission/support.js';

const SHOP = 'spiffe://example.org/ns/shop/**';
const WEB = 'spiffe://example.org/ns/shop/sa/web';
const GATEWAY = 'spiffe://example.org/ns/edge/sa/gateway';

const mesh = (settings = {}, spec = {}) =>
  resource('Authenticator', 'mesh', { clientCertificate: { principals: [SHOP], ...settings }, ...spec });
const listing = (authenticators: string[], spec = {}) => policy('api', { authenticators, ...spec });

describe('an entry of principals', () => {
  const shop = (path: string) => `spiffe://example.org/ns/shop${path}`;
  test.each([
    [
      SHOP,
      [WEB, shop('')],
      [
        ...['ping/sa/web', '/../bank/sa/web', '/%2e%2e/bank', '/', '//x', '/x?y', '/x#y', '/x\n', '/**'].map(shop),
        'spiffe://example.org.test/ns/shop/sa/web',
        'spiffe://example.org@other.test/ns/shop/sa/web',
        'spiffe://example.org/ns/Shop/sa/web',
        'spiffe://example.org/ns',
        'https://example.org/ns/shop/sa/web',
        `CN=${WEB}`,
      ],
    ],
    ['spiffe://example.org/ns/*/sa/web', [WEB], [shop('/x/sa/web'), `${WEB}/x`, 'spiffe://example.org/ns//sa/web']],
    [WEB, [WEB], [`${WEB}2`, `${WEB}/`, `${WEB}/x`, shop('/sa/*')]],
    ['urn:example:device:7', ['urn:example:device:7'], ['urn:example:device:70']],
    [
      '*.Clients.test',
      ['a.clients.test', 'A.CLIENTS.test'],
      [
        'clients.test',
        'a.b.clients.test',
        '*.clients.test',
        'CN=a.clients.test',
        'x://a.clients.test',
        'a\0.clients.test',
      ],
    ],
    ['**.clients.test', ['a.clients.test', 'a.b.clients.test'], ['clients.test', 'aclients.test', '.clients.test']],
    ['CN=a\\,b,O=Shop', ['CN=a\\,b,O=Shop'], ['CN=a,O=Shop', 'CN=a\\,b,O=Shop,C=DE']],
    ['CN=*,O=Shop', ['CN=a,O=Shop', 'CN=a\\,b,O=Shop'], ['CN=a\\,O=Shop', 'OU=a,O=Shop', 'CN=a+OU=b,O=Shop']],
  ])('%s takes whole segments only', (source, taken, others) => {
    const pattern = new PrincipalPattern(source);
    expect(pattern.mistake()).toBeUndefined();
    expect([...taken, ...others].filter((name) => pattern.matches(readPrincipal(name)))).toEqual(taken);
  });

  test.each([
    ['spiffe://example.org/ns/shop*', 'whole segments'],
    ['spiffe://example.org/ns/{name}/**', 'whole segments'],
    ['spiffe://*/ns/shop/**', 'list each trust domain'],
    ['spiffe://Example.org/**', 'lower case'],
    ['spiffe://example.org/**/web', 'only at the end'],
    ['spiffe://example.org/ns/shop/', 'no final slash'],
    ['cluster.local/ns/shop/sa/web', 'starts with spiffe://'],
    [`URI:${WEB}`, 'without "URI:"'],
    [`${WEB}\n`, 'white space'],
    ['api-*.example.com', 'whole segments'],
    ['**', 'name a domain'],
    ['alice@example.com', 'must be a URI'],
    ['CN=billing, O=Example', 'no space'],
    ['CN=bill*', 'whole segments'],
  ])('%j is refused at load', (source, cure) => {
    expect(() => load([mesh({ principals: [source] })])).toThrow(cure);
  });
});

test('a certificate cannot be read from a header', async () => {
  expect(() => load([mesh({}, { credentials: [{ header: 'x-client' }] })])).toThrow('cannot go with clientCertificate');
  const { check } = chainOf([mesh(), listing(['mesh'])]);
  const decision = await check('/', { token: WEB, headers: { 'x-forwarded-client-cert': `URI=${WEB}` } });
  expect(decision.denial).toMatchObject({ status: 401, detail: 'the request has no client certificate' });
});

test.each([[['spiffe://*/x']], [[]]])(
  'a custom resource with principals %j refuses certificates, and no token',
  async (principals) => {
    const [clock, log] = [Date.now, silentLog];
    const config = [
      mesh({ principals }),
      resource('Authenticator', 'keys', { apiKey: {} }),
      listing(['mesh', 'keys', 'anonymous']),
    ];
    const { documents } = parseDocuments(configText(config), 'test.yaml');
    const snapshot = new Snapshot(documents, { readSecret: localSecrets({}), keySets: new KeySets({ clock, log }) });
    const parts = { store: createMemoryStore(clock), clock, log, cipher: new SecretCipher() };
    const chain = new Chain(snapshot, createReplica({ ...parts, trustedHops: 0, storeStaleMs: 0 }));
    expect((await chain.check(rawRequest('/', { principal: WEB }))).status).toBe(500);
    expect((await chain.check(rawRequest('/', { principal: WEB, token: 'key' }))).authenticator).toBe('keys');
  },
);

describe('a certificate and a token', () => {
  async function callers(authenticators: string[], spec = {}) {
    const { check } = chainOf([mesh(), authenticator('sso'), listing(authenticators, spec)]);
    const tokens = [await tokenFor({ sub: 'alice' }), 'bad', undefined];
    const outcome = async (principal: string, token?: string) => {
      const { denial, identity } = await check('/', { principal, token });
      return denial?.code ?? identity!.authenticator;
    };
    const row = (principal: string) => Promise.all(tokens.map((token) => outcome(principal, token)));
    return { listed: await row(WEB), other: await row(GATEWAY), none: await row('') };
  }
  const BY_TOKEN = ['sso', 'invalid_token', 'missing_credentials'];
  const TOKEN_DECIDES = { listed: ['sso', 'invalid_token', 'mesh'], other: BY_TOKEN, none: BY_TOKEN };

  test('the token decides, and a bad one never falls back to the certificate', async () => {
    expect(await callers(['mesh', 'sso'])).toEqual(TOKEN_DECIDES);
  });

  test('with First, the order decides', async () => {
    const first = { multipleCredentials: 'First' };
    expect(await callers(['sso', 'mesh'], first)).toEqual(TOKEN_DECIDES);
    expect(await callers(['mesh', 'sso'], first)).toEqual({ ...TOKEN_DECIDES, listed: ['mesh', 'mesh', 'mesh'] });
  });

  test('a certificate that no Authenticator takes counts as none where anonymous is listed', async () => {
    const { listed, other } = await callers(['mesh', 'sso', 'anonymous']);
    expect([listed[2], other[2]]).toEqual(['mesh', 'anonymous']);
  });

  test('an entry that would take a gateway is warned of only beside tokens', () => {
    const warnings = (entry: string, names: string[]) =>
      findWarnings(load([mesh({ principals: [entry] }), authenticator('sso'), listing(names)])).filter(({ message }) =>
        message.includes('gateway'),
      );
    for (const path of ['**', 'ns/**', 'ns/*/**', 'ns/*/sa/*'])
      expect(warnings(`spiffe://example.org/${path}`, ['mesh', 'sso'])).toHaveLength(1);
    expect(warnings('spiffe://example.org/**', ['mesh'])).toEqual([]);
    expect(warnings(SHOP, ['mesh', 'sso'])).toEqual([]);
  });
});

describe('the identity', () => {
  const plan = (name: string, limit: number) =>
    resource('Plan', name, { limits: [{ name: 'calls', limit, window: '1h' }] });

  test('has its own counter, however a DNS name is spelled', async () => {
    const config = [mesh({ principals: ['*.test'] }, { defaultPlan: 'one' }), plan('one', 1), listing(['mesh'])];
    const { check } = chainOf(config);
    const statuses = [];
    for (const principal of ['a.test', 'A.Test', 'b.test']) statuses.push((await check('/', { principal })).status);
    expect(statuses).toEqual([200, 429, 200]);
  });

  test('follows subject, plan, scopes and validations', async () => {
    const settings = {
      subject: "claims.trustDomain + ' ' + claims.serviceAccount",
      plan: 'claims.namespace',
      scopes: "['read']",
      validations: [{ expression: "!claims.path.endsWith('/default')", message: 'use an account of your own' }],
    };
    const { check } = chainOf([mesh(settings), plan('shop', 5), listing(['mesh', 'anonymous'])]);
    expect(await check('/', { principal: WEB })).toMatchObject({
      status: 200,
      plan: 'shop',
      identity: { id: 'example.org web', scopes: ['read'] },
    });
    const refused = await check('/', { principal: 'spiffe://example.org/ns/shop/sa/default' });
    expect(refused.denial).toMatchObject({ status: 401, detail: 'use an account of your own' });
  });

  test('can be a Consumer, which must exist and not be suspended', async () => {
    const { check } = chainOf([
      mesh({ consumer: 'claims.serviceAccount' }),
      plan('gold', 5),
      resource('Consumer', 'web', { plan: 'gold' }),
      resource('Consumer', 'old', { suspended: true }),
      listing(['mesh']),
    ]);
    const as = (name: string) => check('/', { principal: `spiffe://example.org/ns/shop/sa/${name}` });
    expect(await as('web')).toMatchObject({ status: 200, plan: 'gold', identity: { id: 'web' } });
    expect((await as('old')).denial?.code).toBe('consumer_suspended');
    expect((await as('new')).denial).toMatchObject({ status: 401, detail: 'the client certificate is not accepted' });
  });

  test('of a stand-in is held to the principals', async () => {
    const { check } = chainOf([mesh(), listing(['mesh'])]);
    const as = (claims?: Record<string, unknown>, principal = '') =>
      check('/', { principal }, { standIn: { authenticator: 'mesh', claims } });
    expect((await as({ sub: WEB })).identity?.claims.get('namespace')).toBe('shop');
    expect((await as(undefined, WEB)).identity?.id).toBe(WEB);
    expect((await as({ sub: GATEWAY })).denial?.reason).toContain('is not among the principals');
    expect((await as()).denial?.reason).toContain('claims.sub');
    expect((await as({ sub: WEB, namespace: 'bank' })).denial?.reason).toContain('only claims.sub');
  });

  test('is refused if the certificate that Envoy sent cannot be read', async () => {
    const { check } = chainOf([mesh(), listing(['mesh'])]);
    for (const certificate of ['%', '-----BEGIN CERTIFICATE-----AAAA-----END CERTIFICATE-----'])
      expect((await check('/', { principal: WEB, certificate })).status).toBe(401);
  });
});
