import { describe, expect, it } from 'vitest';
import { Chain } from '../../../src/admission/chain.js';
import { formatExplanation } from '../../../src/explain/format.js';
import { explain, explainInput } from '../../../src/explain/explain.js';
import { createReplica } from '../../../src/admission/replica.js';
import { silentLog } from '../../../src/common/log.js';
import { toRawRequest } from '../../../src/config/schema/sample-request.js';
import { SecretCipher } from '../../../src/consumers/secret-cipher.js';
import { createMemoryStore } from '../../../src/store/memory/memory-store.js';
import { load } from '../config/helpers.js';
import { configText, randomSecret, resource, signToken } from '../../support/index.js';

const SECRET = randomSecret();
const policy = (name: string, spec: object) => resource('AdmissionPolicy', name, spec);
const ALICE = { authenticator: 'sso', claims: { sub: 'alice' } };

async function setUp(policies: object[], jwt = {}) {
  const time = { nowMs: Date.now() };
  const clock = () => time.nowMs;
  const sso = resource('Authenticator', 'sso', {
    credentials: [
      { header: 'authorization', scheme: 'Bearer' },
      { cookie: 'id' },
      { query: 'token' },
      { bodyField: 'token' },
    ],
    jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'KEY' }] }, ...jwt },
  });
  const settings = { clock, log: silentLog, cipher: new SecretCipher(), trustedHops: 0, storeStaleMs: Infinity };
  const replica = createReplica({ ...settings, store: createMemoryStore(clock) });
  await replica.follower.sync();
  const chain = new Chain(
    load(configText([sso, ...policies]), () => Buffer.from(SECRET)),
    replica,
  );
  return {
    time,
    ask: (request: object, as?: object) => explain(chain, explainInput.parse({ request, as })),
    send: (request: object, as?: typeof ALICE) =>
      chain.check(toRawRequest(explainInput.parse({ request }).request), { standIn: as }),
  };
}

describe('explain', () => {
  it('says why each policy did not match', async () => {
    const { ask } = await setUp([
      policy('api', { match: [{ paths: ['/t/{tenant}'] }], authenticators: ['sso'] }),
      policy('condition', { matchConditions: [{ name: 'beta', expression: "'x-beta' in request.headers" }] }),
      policy('excluded', { exclude: [{ paths: ['/other'] }, { paths: ['/t/**'] }] }),
      policy('host', { match: [{ hosts: ['a.test'] }] }),
      policy('method', { match: [{ paths: ['/other'] }, { methods: ['POST'] }] }),
      policy('path', { match: [{ paths: ['/other'] }] }),
    ]);
    expect((await ask({ path: '/t/7' }, ALICE)).policies).toEqual([
      { name: 'api', matched: true, params: { tenant: '7' }, authenticators: ['sso'] },
      { name: 'condition', matched: false, reason: 'the condition beta is false' },
      { name: 'excluded', matched: false, reason: 'exclude[1] matches' },
      { name: 'host', matched: false, reason: 'the host does not match' },
      { name: 'method', matched: false, reason: 'the method does not match' },
      { name: 'path', matched: false, reason: 'the path does not match' },
    ]);
  });

  it.each([
    ['SlidingWindow', 10],
    ['SlidingWindow', 5000],
    ['TokenBucket', 10],
    ['FixedWindow', 10],
  ])('foretells the answer of the real request, on a %s of %i', async (algorithm, limit) => {
    const { ask, send, time } = await setUp([
      policy('api', {
        authenticators: ['sso'],
        quota: {
          cost: limit * 0.3,
          headers: ['XRateLimit', 'PerLimit', 'IETFDraft10'],
          limits: [{ name: 'a', algorithm, limit, window: '1h' }],
        },
        respond: { json: 'quota.a' },
      }),
    ]);
    time.nowMs = Date.parse('2026-01-05T13:00:00.250Z');
    const statuses = [];
    for (let i = 0; i < 5; i++, time.nowMs += 7001) {
      const { answer } = await ask({ path: '/' }, ALICE);
      const { status, headers, body } = await send({ path: '/' }, ALICE);
      expect([answer.status, answer.headers, answer.body]).toEqual([status, Object.fromEntries(headers), body]);
      statuses.push(status);
    }
    expect(statuses).toEqual([200, 200, 200, 429, 429]);
  });

  it('does not spend a single-use token, and sees one that is spent', async () => {
    const { ask, send } = await setUp([policy('api', { authenticators: ['sso'] })], { singleUse: true });
    const request = { path: '/', headers: { Authorization: `Bearer ${await signToken(SECRET, { jti: 'once' })}` } };
    const codes = [(await ask(request)).answer.code, (await send(request)).code, (await ask(request)).answer.code];
    expect(codes).toEqual(['ok', 'ok', 'token_replayed']);
  });

  it('shows no credential, even where a policy copies it', async () => {
    const { ask } = await setUp([
      policy('api', { authenticators: ['sso'], respond: { json: '[request.headers, request.query, request.body]' } }),
    ]);
    const token = await signToken(SECRET);
    for (const request of [
      { path: '/', headers: { authorization: `Bearer ${token}` } },
      { path: '/', headers: { cookie: `a=b; id=${token}` } },
      { path: '/', headers: { cookie: `id="${token}"` } },
      { path: `/?token=${token}` },
      { path: '/', body: { token } },
    ]) {
      const explanation = await ask(request);
      expect(explanation.identity?.id).toBe('alice');
      expect(explanation.answer.body).toContain('[redacted]');
      expect(JSON.stringify(explanation)).not.toContain(token.split('.')[2]);
    }
  });

  it("shows each rule and the denial, and keeps a caller's text on its line", async () => {
    const validations = [{ expression: 'true' }, { expression: "'write' in identity.scopes", message: 'no writing' }];
    const { ask } = await setUp([policy('api', { authenticators: ['sso'], validations })]);
    const lines = formatExplanation(await ask({ path: '/a' }, { ...ALICE, claims: { sub: 'al\n\x1b[2J' } }));
    expect(lines).toEqual(
      expect.arrayContaining([
        'request   GET localhost/a from 127.0.0.1',
        'identity  ✓ al%0A%1B[2J, by sso',
        'rules     ✓ api: true',
        "          ✗ api: 'write' in identity.scopes",
        'answer    deny 403 validation_failed: no writing',
      ]),
    );
  });

  it('explains a request that cannot be read', async () => {
    const { ask } = await setUp([policy('api', { authenticators: ['sso'] })]);
    expect(await ask({ path: '/a/../b' })).toMatchObject({
      policies: [],
      answer: { status: 400, code: 'ambiguous_path' },
    });
  });
});
