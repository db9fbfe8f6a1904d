import { describe, expect, test } from 'vitest';
import { findWarnings } from '../../../src/policy/warnings.js';
import { ApiClient } from '../../../src/kubernetes/api-client.js';
import { TokenReviews } from '../../../src/kubernetes/token-reviews.js';
import { parseDocuments } from '../../../src/config/yaml/parse.js';
import { loadSuite } from '../../../src/testing/suite.js';
import { runTest } from '../../../src/testing/run-test.js';
import { KubeConfig } from '@kubernetes/client-node';
import { reviewedAs, startApiServer } from '../../support/api-server.js';
import { configText, eventually, resource } from '../../support/index.js';
import { accountToken, issueToken } from '../../support/service-accounts.js';
import { load, mistakesIn } from '../config/helpers.js';
import { createBench, jwtAuthenticator, sign, T0, TIMES } from './rig.js';

const CART = 'system:serviceaccount:shop:cart';
const workloads = (settings = {}) =>
  resource('Authenticator', 'workloads', { serviceAccount: { audiences: ['orders', 'orders-v2'], ...settings } });
const read = (...resources) => parseDocuments(configText(resources), 'policy.yaml');

async function setUp(settings = {}, others = []) {
  const api = await startApiServer();
  const config = new KubeConfig();
  config.loadFromFile(api.kubeconfig);
  const reviews = new TokenReviews(new ApiClient(config, () => config));
  const services = { openTokenReviewer: () => reviews };
  const bench = await createBench([workloads(settings), ...others], {}, { services });
  const issue = (claims = {}, namespace = 'shop') => issueToken(api, namespace, 'cart', { ...TIMES, ...claims });
  return { api, bench, issue };
}

describe('a review', () => {
  test("gives an identity with the token's claims, under those that the API server states", async () => {
    const { api, bench, issue } = await setUp();
    const token = issue({ namespace: 'kube-system', aud: ['orders', 'billing'] });
    const { identity } = await bench.check(token);
    expect(identity.id).toBe(CART);
    expect(Object.fromEntries(identity.claims)).toMatchObject({
      ...{ sub: CART, namespace: 'shop', name: 'cart', aud: ['orders'] },
      iss: 'https://kubernetes.default.svc.cluster.local',
      groups: expect.arrayContaining(['system:serviceaccounts:shop']),
    });
    expect(api.reviews).toEqual([{ token, audiences: ['orders', 'orders-v2'] }]);
  });

  test("that names another account lends no trust to the token's own claims", async () => {
    const { api, bench, issue } = await setUp();
    const token = issue({ scope: 'admin' });
    api.verdicts.set(token, reviewedAs('blog', 'web'));
    expect((await bench.check(token)).identity).toMatchObject({ id: 'system:serviceaccount:blog:web', scopes: [] });
  });

  const good = reviewedAs('shop', 'cart');
  test.each([
    ['no audience', { ...good, audiences: undefined }, 'invalid_token'],
    ["the API server's own audience", { ...good, audiences: ['https://kubernetes.default.svc'] }, 'invalid_token'],
    ['a person', { ...good, user: { username: 'ada' } }, 'invalid_token'],
    ['a name with a further part', { ...good, user: { username: `${CART}:x` } }, 'invalid_token'],
    ['a user but no verdict', { ...good, authenticated: undefined }, 'invalid_token'],
    ['a user and an error', { ...good, error: 'no' }, 'invalid_token'],
    ['expiry', { error: '[invalid bearer token, service account token has expired]' }, 'token_expired'],
    ['a deleted account', { error: '[invalid bearer token, serviceaccounts "timeout" not found]' }, 'invalid_token'],
    ['a fault of its own', { error: '[invalid bearer token, etcdserver: leader changed]' }, 'unavailable'],
    ['a verdict that is text', { ...good, authenticated: 'true' }, 'unavailable'],
  ])('that states %s is refused', async (_, status, code) => {
    const { api, bench, issue } = await setUp();
    const token = issue();
    api.verdicts.set(token, status);
    expect(await bench.code(token)).toBe(code);
  });

  test('is not made for what cannot be a service account token', async () => {
    const { api, bench } = await setUp();
    for (const token of ['tgk_some-key', await sign({ sub: 'ada' }), await sign({ sub: [CART] })])
      expect(await bench.code(token)).toBe('invalid_token');
    expect(api.reviews).toEqual([]);
  });

  test('is not made for a token that a jwt Authenticator could own', async () => {
    const { api, bench, issue } = await setUp({}, [jwtAuthenticator({ issuers: ['sso'] })]);
    expect((await bench.check(sign({ iss: 'sso', sub: CART }))).identity.authenticator).toBe('sso');
    expect(await bench.code(issue({ iss: 'sso' }))).toBe('invalid_token');
    expect(api.reviews).toEqual([]);
    expect((await bench.check(issue())).identity.authenticator).toBe('workloads');
  });
});

describe('an answer', () => {
  test('serves simultaneous checks, lasts for cacheFor, and outlives a reload', async () => {
    const { api, bench, issue } = await setUp();
    const token = issue();
    expect(new Set(await Promise.all(Array.from({ length: 20 }, () => bench.code(token))))).toEqual(new Set(['ok']));
    await bench.load([workloads()]);
    api.verdicts.delete(token);
    bench.at(10_000);
    expect([await bench.code(token), api.reviews.length]).toEqual(['ok', 1]);
    bench.at(30_000);
    expect(await bench.code(token)).toBe('invalid_token');
  });

  test('ends at exp, though the API server would allow a further minute', async () => {
    const { bench, issue } = await setUp();
    const token = issue({ exp: T0 + 5 });
    expect(await bench.code(token)).toBe('ok');
    bench.at(5000);
    expect(await bench.code(token)).toBe('token_expired');
  });

  test("holds for a new token when this replica's clock is behind", async () => {
    const { bench, issue } = await setUp();
    expect(await bench.code(issue({ iat: T0 + 20, nbf: T0 + 20 }))).toBe('ok');
  });

  test.each([403, 429, 500])('is not stretched by a %i, which is a 503 until the server is back', async (status) => {
    const { api, bench, issue } = await setUp();
    const token = issue();
    await bench.check(token);
    api.faults.tokenreviews = status;
    bench.at(10_000);
    expect([await bench.code(token), await bench.code(issue())]).toEqual(['ok', 'unavailable']);
    bench.at(30_000);
    expect(await bench.code(token)).toBe('unavailable');
    api.faults.tokenreviews = undefined;
    bench.at(35_000);
    expect(await bench.code(token)).toBe('ok');
  });
});

test('a flood of made-up tokens causes few reviews, and a known caller is still reviewed', async () => {
  const { api, bench, issue } = await setUp({ cacheFor: '1s' });
  const token = issue();
  await bench.check(token);
  bench.at(2000);
  const flood = () => Array.from({ length: 500 }, () => bench.code(accountToken('shop', 'cart', TIMES)));
  const [before, known, after] = [flood(), bench.code(token), flood()];
  expect(await Promise.all([...before, ...after])).not.toContain('ok');
  // On a busy machine the check may stop waiting, but its review must have been made.
  await known;
  await eventually(() => expect(api.reviews.filter((review) => review.token === token)).toHaveLength(2));
  await Promise.all(flood());
  await eventually(async () => expect(await bench.code(token)).toBe('ok'));
  expect(api.reviews.length).toBeLessThan(150);
});

describe('the identity is an ordinary one', () => {
  test('for subject, plan, scopes and validations', async () => {
    const settings = {
      subject: "claims.namespace + '/' + claims.name",
      plan: 'claims.namespace',
      scopes: 'claims.groups',
      validations: [{ expression: "claims.namespace != 'blog'", message: 'not for the blog' }],
    };
    const { bench, issue } = await setUp(settings, [
      resource('Plan', 'shop', { limits: [{ name: 'hour', limit: 1, window: '1h' }] }),
    ]);
    expect((await bench.check(issue())).identity).toMatchObject({
      id: 'shop/cart',
      namedPlan: 'shop',
      scopes: expect.arrayContaining(['system:serviceaccounts:shop']),
    });
    expect(await bench.detail(issue({}, 'blog'))).toBe('not for the blog');
  });

  test('for a Consumer, whose suspension needs no review', async () => {
    const { api, bench, issue } = await setUp({ consumer: 'claims.namespace' });
    await bench.putConsumer('shop');
    const token = issue();
    expect((await bench.check(token)).identity.id).toBe('shop');
    await bench.putConsumer('shop', { suspended: true });
    expect([await bench.code(token), api.reviews.length]).toEqual(['consumer_suspended', 1]);
    expect(await bench.code(issue({}, 'blog'))).toBe('invalid_token');
  });

  test('for the revocation of a subject, which spares later tokens', async () => {
    const { bench, issue } = await setUp();
    const token = issue();
    expect(await bench.code(token)).toBe('ok');
    await bench.revoke({ authenticator: 'workloads', subject: CART });
    bench.at(2000);
    expect([await bench.code(token), await bench.code(issue({ iat: T0 + 2 }))]).toEqual(['token_revoked', 'ok']);
  });

  test('for a stand-in in a Test', async () => {
    const step = (claims, expected) => ({
      request: { path: '/' },
      as: { authenticator: 'workloads', claims },
      expect: expected,
    });
    const admitted = { status: 200, upstreamHeaders: { 'x-caller': `${CART} shop system:serviceaccounts:shop` } };
    const caller = "identity.id + ' ' + identity.claims.namespace + ' ' + identity.claims.groups[1]";
    const steps = [
      step({ sub: CART }, admitted),
      step({ namespace: 'shop', name: 'cart' }, admitted),
      step({ sub: 'ada' }, { code: 'invalid_token' }),
      step({ aud: ['billing'] }, { code: 'invalid_token' }),
      step({ exp: 1 }, { code: 'token_expired' }),
      {
        request: { path: '/', headers: { authorization: `Bearer ${accountToken('shop', 'cart')}` } },
        expect: { status: 503 },
      },
      { revoke: { authenticator: 'workloads', subject: CART } },
      step({ sub: CART }, { code: 'token_revoked' }),
    ];
    const policy = resource('AdmissionPolicy', 'api', {
      authenticators: ['workloads'],
      upstreamHeaders: { set: { 'x-caller': caller } },
    });
    const [only] = loadSuite(read(workloads(), policy, resource('Test', 'accounts', { steps })), {});
    expect((await runTest(only)).failure).toBeUndefined();
  });
});

describe('the configuration', () => {
  test.each([[undefined], [[]], [['']]])('needs an audience, which %j is not', (audiences) => {
    expect(mistakesIn(read(workloads({ audiences }))).join()).toContain('audiences');
  });

  test('may not read the place that introspection reads on the same route', () => {
    const introspection = { url: 'http://127.0.0.1:1/', clientId: 'gate', clientSecret: { env: 'SECRET' } };
    const others = [
      resource('Authenticator', 'opaque', { introspection }),
      resource('AdmissionPolicy', 'api', { authenticators: ['opaque', 'workloads'] }),
    ];
    const elsewhere = { ...workloads(), spec: { ...workloads().spec, credentials: [{ header: 'x-pod-token' }] } };
    expect(mistakesIn(read(workloads(), ...others)).join()).toContain("would get the other's tokens");
    expect(mistakesIn(read(elsewhere, ...others)).join()).not.toContain("would get the other's tokens");
  });

  test.each(['https://kubernetes.default.svc', 'https://kubernetes.default.svc.cluster.local'])(
    'is warned of the audience %s',
    (audience) => {
      const policy = resource('AdmissionPolicy', 'api', { authenticators: ['workloads'] });
      const warnings = findWarnings(load(read(workloads({ audiences: [audience] }), policy)));
      expect(warnings.map(({ message }) => message)).toEqual([
        expect.stringContaining("the API server's own audience"),
      ]);
    },
  );
});
