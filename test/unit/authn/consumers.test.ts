import { describe, expect, test } from 'vitest';
import { SecretCipher } from '../../../src/consumers/secret-cipher.js';
import { randomSecret, resource, tally } from '../../support/index.js';
import { createBench, encryptionKey, iso, jwtAuthenticator, sha256, sign } from './rig.js';

const [ACME, NEXT] = [randomSecret(), randomSecret()];
const keys = resource('Authenticator', 'keys', { apiKey: {} });
const apps = jwtAuthenticator({ keys: { consumerClaim: 'sub' } }, 'apps');
const plans = ['free', 'gold'].map((name) => resource('Plan', name));
const asAcme = (secret = ACME, claims = {}) => sign({ sub: 'acme', ...claims }, secret);

async function benchWithAcme(fields = {}, extra = [], options = {}) {
  const bench = await createBench([keys, apps, ...plans, ...extra], { ACME }, options);
  await bench.putConsumer('acme', { keys: ['tgk_acme'], secrets: [ACME], ...fields });
  return { ...bench, both: () => Promise.all([bench.code('tgk_acme'), bench.code(asAcme())]) };
}

/** Look-ups read the store at once, and their answers arrive when the result is called. */
function holdLookUps({ link }) {
  let release;
  link.held = new Promise((resolve) => (release = resolve));
  return release;
}
const turn = () => new Promise((resolve) => setImmediate(resolve));

describe('a stored consumer', () => {
  test('is one identity under a key and a token, and its token chooses neither plan nor scopes', async () => {
    const { check } = await benchWithAcme({ plan: 'free', scopes: ['read'] });
    const byKey = await check('tgk_acme');
    const byToken = await check(asAcme(ACME, { plan: 'gold', scope: 'admin', scp: ['admin'] }));
    for (const decision of [byKey, byToken]) {
      expect(decision).toMatchObject({ plan: 'free', identity: { id: 'acme', scopes: ['read'] } });
    }
    expect(byKey.identity.callerHash).toBe(byToken.identity.callerHash);
  });

  test('is looked up once, until it changes', async () => {
    const { both, code, link, putConsumer, write } = await benchWithAcme();
    await code('tgk_acme');
    expect(await both()).toEqual(['ok', 'ok']);
    expect(link.lookUps).toBe(1);
    await putConsumer('acme', { keys: ['tgk_acme'], secrets: [ACME], suspended: true });
    expect(await both()).toEqual(['consumer_suspended', 'consumer_suspended']);
    await putConsumer('acme', { keys: ['tgk_next'], secrets: [NEXT] });
    expect(await both()).toEqual(['invalid_token', 'invalid_token']);
    expect(await code(asAcme(NEXT))).toBe('ok');
    await write('consumers', { id: 'acme', value: null });
    expect([await code('tgk_next'), await code(asAcme(NEXT))]).toEqual(['invalid_token', 'invalid_token']);
  });

  test('can sign with the newest of many secrets', async () => {
    const { code } = await benchWithAcme({ secrets: [...Array.from({ length: 20 }, randomSecret), ACME] });
    expect(await code(asAcme())).toBe('ok');
  });

  test.each([
    ['up', {}, 401],
    ['refusing writes', { takesWrites: false }, 401],
    ['down', { up: false }, 503],
  ])('cannot be told from a declared or unknown one, with the store %s', async (_, state, status) => {
    const { both, check, link } = await benchWithAcme({ suspended: true }, [resource('Consumer', 'declared')]);
    await both();
    Object.assign(link, state);
    const answers = await Promise.all(['acme', 'declared', 'nobody'].map((sub) => check(sign({ sub }, NEXT))));
    expect(answers.map(({ body }) => body)).toEqual(Array(3).fill(answers[0].body));
    expect(answers[0].status).toBe(status);
  });

  test('that is missing is named as the reason in the log', async () => {
    const { check } = await benchWithAcme();
    expect((await check(sign({ sub: 'nobody' }, ACME))).denial.reason).toBe('no such Consumer');
  });

  test('gets 503 for a secret that cannot be decrypted, while its others work', async () => {
    const { cipher, code, putConsumer } = await benchWithAcme();
    const entry = (using, secret) => ({
      authenticator: 'apps',
      encrypted: using.encrypt(Buffer.from(secret), { consumerId: 'acme', authenticator: 'apps' }),
    });
    await putConsumer('acme', {
      signingSecrets: [entry(cipher, ACME), entry(new SecretCipher(encryptionKey()), NEXT)],
    });
    expect([await code(asAcme()), await code(asAcme(NEXT))]).toEqual(['ok', 'unavailable']);
    await putConsumer('thief', { signingSecrets: [entry(cipher, ACME)] });
    expect(await code(sign({ sub: 'thief' }, ACME))).toBe('unavailable');
  });
});

describe('a declared consumer', () => {
  const declared = (expiresAt = undefined) =>
    resource('Consumer', 'acme', {
      apiKeys: [{ authenticator: 'keys', sha256: sha256('tgk_declared'), expiresAt }],
      signingSecrets: [{ authenticator: 'apps', env: 'ACME', expiresAt }],
    });

  test('hides a stored one with its id, keys and secrets included', async () => {
    const { code } = await benchWithAcme({ secrets: [NEXT] }, [declared()]);
    const credentials = ['tgk_declared', asAcme(), 'tgk_acme', asAcme(NEXT)];
    expect(await Promise.all(credentials.map((one) => code(one)))).toEqual([
      'ok',
      'ok',
      'invalid_token',
      'invalid_token',
    ]);
  });

  test('loses a key and a secret at the instant they expire, though cached', async () => {
    const { at, code } = await benchWithAcme({}, [declared(iso(1000))]);
    at(999);
    expect([await code('tgk_declared'), await code(asAcme())]).toEqual(['ok', 'ok']);
    at(1000);
    expect([await code('tgk_declared'), await code(asAcme())]).toEqual(['token_expired', 'invalid_token']);
  });

  test('keeps its key past --store-stale, but not its tokens, which may have been revoked', async () => {
    const { at, code, link } = await benchWithAcme({}, [declared()], { storeStaleMs: 60_000 });
    link.up = false;
    at(60_001);
    expect([await code('tgk_declared'), await code(asAcme())]).toEqual(['ok', 'unavailable']);
  });

  test('has credentials for the named authenticator alone', async () => {
    const others = [resource('Authenticator', 'k2', { apiKey: {} }), jwtAuthenticator(apps.spec.jwt, 'a2')];
    const policy = resource('AdmissionPolicy', 'api', { authenticators: ['k2', 'a2'] });
    const { both, code } = await benchWithAcme({}, [declared(), ...others, policy]);
    expect([...(await both()), await code('tgk_declared')]).toEqual(Array(3).fill('invalid_token'));
  });

  test('shares no key with another', async () => {
    const twin = { ...declared(), metadata: { name: 'twin' } };
    await expect(benchWithAcme({}, [declared(), twin])).rejects.toThrow('"acme" has this key too');
  });
});

test.each(['subject', 'plan', 'consumer', 'scopes'])('%s beside consumerClaim is a load error', async (field) => {
  const authenticator = jwtAuthenticator({ ...apps.spec.jwt, [field]: 'claims.x' });
  await expect(createBench([authenticator])).rejects.toThrow('cannot stand beside consumerClaim');
});

test("a provider's token is a consumer only through jwt.consumer", async () => {
  const { check, code, load, putConsumer } = await createBench([jwtAuthenticator(), ...plans]);
  await putConsumer('acme', { plan: 'gold', scopes: ['admin'] });
  expect(await check(sign({ sub: 'acme' }))).toMatchObject({
    plan: undefined,
    identity: { scopes: [], consumer: undefined },
  });
  await load([jwtAuthenticator({ consumer: 'claims.org' }), ...plans]);
  expect(await check(sign({ org: 'acme' }))).toMatchObject({
    plan: 'gold',
    identity: { id: 'acme', scopes: ['admin'] },
  });
  for (const org of ['nobody', undefined]) expect(await code(sign({ org }))).toBe('invalid_token');
  await putConsumer('acme', { suspended: true });
  expect(await code(sign({ org: 'acme' }))).toBe('consumer_suspended');
});

describe('look-ups', () => {
  test('remember an unknown key until a consumer changes', async () => {
    const { code, link, putConsumer } = await benchWithAcme();
    for (let i = 0; i < 3; i++) expect(await code('tgk_new')).toBe('invalid_token');
    expect(link.lookUps).toBe(1);
    await putConsumer('new', { keys: ['tgk_new'] });
    expect(await code('tgk_new')).toBe('ok');
  });

  test('are capped, and known callers pass meanwhile', async () => {
    const bench = await benchWithAcme();
    await bench.both();
    const release = holdLookUps(bench);
    const flood = Array.from({ length: 200 }, (_, i) => bench.code(`tgk_${i}`));
    expect(await bench.both()).toEqual(['ok', 'ok']);
    release();
    expect(tally(await Promise.all(flood))).toEqual({ invalid_token: 128, unavailable: 72 });
    expect(await bench.code('tgk_199')).toBe('invalid_token');
  });

  test.each([
    ['deleted', 'tgk_acme', 'invalid_token'],
    ['issued', 'tgk_next', 'ok'],
  ])('overtaken by a key being %s serve no later request', async (_, key, expected) => {
    const bench = await benchWithAcme();
    const release = holdLookUps(bench);
    const early = bench.code(key);
    await turn();
    await bench.putConsumer('acme', { keys: ['tgk_next'] });
    const late = bench.code(key);
    await turn();
    release();
    expect(await early).not.toBe(expected);
    expect([await late, await bench.code(key)]).toEqual([expected, expected]);
  });
});

test('without the store, what is known holds for --store-stale, and all else is 503', async () => {
  const sso = jwtAuthenticator({ issuers: ['sso'] });
  const { at, both, code, link, replica, revoke } = await benchWithAcme({}, [sso], { storeStaleMs: 60_000 });
  await revoke({ subject: 'mallory' });
  await Promise.all([both(), code('tgk_unknown')]);
  const all = async () => [...(await both()), await code(sign({ iss: 'sso' }))];
  link.up = false;
  at(60_000);
  expect(await all()).toEqual(['ok', 'ok', 'ok']);
  expect(await code(sign({ iss: 'sso', sub: 'mallory' }))).toBe('token_revoked');
  expect(await code('tgk_unknown')).toBe('unavailable');
  at(60_001);
  expect(await all()).toEqual(Array(3).fill('unavailable'));
  link.up = true;
  await replica.follower.sync();
  expect(await all()).toEqual(['ok', 'ok', 'ok']);
});

describe('the cipher', () => {
  const [old, next] = [encryptionKey(), encryptionKey()];
  const owner = { consumerId: 'acme', authenticator: 'apps' };
  const secret = Buffer.from(ACME);
  const cipher = new SecretCipher(old);
  const sealed = cipher.encrypt(secret, owner);

  test('binds a secret to its owner, and notices any change', () => {
    expect(cipher.decrypt(sealed, owner)).toEqual(secret);
    expect(cipher.encrypt(secret, owner)).not.toBe(sealed);
    expect(cipher.decrypt(sealed, { ...owner, consumerId: 'other' })).toBeUndefined();
    expect(cipher.decrypt(sealed, { ...owner, authenticator: 'other' })).toBeUndefined();
    for (let i = 0; i < sealed.length - 1; i++) {
      expect(cipher.decrypt(sealed.slice(0, i), owner)).toBeUndefined();
      expect(
        cipher.decrypt(sealed.slice(0, i) + (sealed[i] === 'A' ? 'B' : 'A') + sealed.slice(i + 1), owner),
      ).toBeUndefined();
    }
  });

  test('encrypts with its first key and decrypts with all', () => {
    const rotating = new SecretCipher(`${next},${old}`);
    const resealed = rotating.encrypt(rotating.decrypt(sealed, owner), owner);
    expect([rotating.isCurrent(sealed), rotating.isCurrent(resealed)]).toEqual([false, true]);
    expect(new SecretCipher(next).decrypt(resealed, owner)).toEqual(secret);
    expect(new SecretCipher(next).decrypt(sealed, owner)).toBeUndefined();
  });

  test('names the variable when its key is missing or malformed', () => {
    expect(() => new SecretCipher().encrypt(secret, owner)).toThrow('set TOLLGATE_ENCRYPTION_KEY');
    expect(() => new SecretCipher(`${old},short`)).toThrow('must be 32 bytes in base64');
  });
});
