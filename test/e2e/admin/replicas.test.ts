import { describe, expect, test } from 'vitest';
import { keyChecksum } from '../../../src/registry/issue.js';
import { eventually, inParallel, nowSeconds, randomSecret, signToken, tally } from '../../support/index.js';
import { audited, consumerWithKey, exported, outcome, sha256, SSO_SECRET, startPair, succeed } from './support.js';

const { redis, one, two } = await startPair();
const either = (i: number) => (i % 2 === 0 ? one : two);

/** The replica that took a change obeys it at once, and the other soon. */
async function bothSay(expected: string, path: string, token: string) {
  expect(await outcome(one, path, token)).toBe(expected);
  await eventually(async () => expect(await outcome(two, path, token)).toBe(expected));
}

describe('API keys', () => {
  const add = (id: string, more = {}) =>
    one.admin('POST', `/v1/consumers/${id}/keys`, { authenticator: 'keys', ...more });

  test('are issued with a checksum, and revoked', async () => {
    const { id, key } = await consumerWithKey(one, 'issued');
    expect(key).toMatch(/^tgk_[0-9A-Za-z]{36}$/);
    expect(key.slice(-6)).toBe(keyChecksum(key.slice(4, -6)));
    await bothSay('ok', '/keys', key);
    await succeed(one, 'DELETE', `/v1/consumers/issued/keys/${id}`);
    await bothSay('invalid_token', '/keys', key);
    expect((await one.admin('DELETE', `/v1/consumers/issued/keys/${id}`)).status).toBe(404);
    for (const action of ['key.issue', 'key.delete']) await audited(one, { action, consumer: 'issued', keyId: id });
  });

  test('are imported by hash, for one consumer only', async () => {
    for (const id of ['owner', 'rival']) await succeed(one, 'PUT', `/v1/consumers/${id}`, {});
    const hash = sha256('legacy-key').toUpperCase();
    expect((await add('owner', { sha256: hash })).json).not.toHaveProperty('key');
    await bothSay('ok', '/keys', 'legacy-key');
    expect((await add('rival', { sha256: hash })).status).toBe(409);
    await audited(one, { action: 'key.import', consumer: 'owner' });
  });

  test('are rotated with an overlap, which a later rotation never lengthens', async () => {
    const first = await consumerWithKey(one, 'rotated');
    const second = (await add('rotated', { overlap: '1h' })).json;
    const third = (await add('rotated', { overlap: '30d' })).json;
    const { apiKeys } = await succeed(one, 'GET', '/v1/consumers/rotated');
    expect(Date.parse(apiKeys[0].expiresAt) - Date.parse(second.createdAt)).toBe(3_600_000);
    await add('rotated', { replaces: second.id });
    await bothSay('invalid_token', '/keys', second.key);
    for (const { key } of [first, third]) await bothSay('ok', '/keys', key);
  });

  test.each([
    [{ authenticator: 'sso' }, 'authenticator'],
    [{ authenticator: 'kyes' }, 'authenticator'],
    [{ expiresAt: '2020-01-01T00:00:00Z' }, 'expiresAt'],
    [{ overlap: 'soon' }, 'overlap'],
    [{ replaces: '0123456789abcdef' }, 'replaces'],
  ])('%j is refused', async (body, field) => {
    await succeed(one, 'PUT', '/v1/consumers/picky', {});
    expect((await add('picky', body)).json).toMatchObject({ status: 400, errors: [{ field }] });
  });
});

test('signing secrets are issued, imported, rotated and revoked', async () => {
  await succeed(one, 'PUT', '/v1/consumers/signer', {});
  const add = (more = {}) => one.admin('POST', '/v1/consumers/signer/secrets', { authenticator: 'apps', ...more });
  const sign = (secret: string | Buffer) => signToken(secret, { sub: 'signer' });
  const issued = (await add()).json;
  const bytes = Buffer.from(randomSecret(), 'base64url');
  await add({ value: bytes.toString('hex'), encoding: 'hex', overlap: '1h' });
  const tokens = [await sign(issued.secret), await sign(bytes)] as const;
  for (const token of tokens) await bothSay('ok', '/apps', token);
  await succeed(one, 'DELETE', `/v1/consumers/signer/secrets/${issued.id}`);
  await bothSay('invalid_token', '/apps', tokens[0]);
  await bothSay('ok', '/apps', tokens[1]);
  expect((await add({ value: 'short' })).json.detail).toContain('allowShort');
  for (const action of ['secret.issue', 'secret.import', 'secret.delete']) await audited(one, { action });
});

describe('revocations', () => {
  const revoke = (target: object) => succeed(one, 'POST', '/v1/revocations', { authenticator: 'sso', ...target });
  const sign = (claims: Record<string, unknown>) => signToken(SSO_SECRET, claims);

  test.each(['token', 'jti'])('by %s end one token, until they are lifted', async (by) => {
    const [token, sibling] = [await sign({ sub: by, jti: '1' }), await sign({ sub: by, jti: '2' })];
    await bothSay('ok', '/sso', token);
    const made = await revoke(by === 'token' ? { token } : { subject: by, jti: 1 });
    await bothSay('token_revoked', '/sso', token);
    await bothSay('ok', '/sso', sibling);
    expect((await succeed(two, 'GET', '/v1/revocations')).revocations).toContainEqual(made);
    await succeed(one, 'DELETE', `/v1/revocations/${made.id}`);
    await bothSay('ok', '/sso', token);
    expect((await one.admin('DELETE', `/v1/revocations/${made.id}`)).status).toBe(404);
    for (const action of ['revocation.create', 'revocation.lift'])
      await audited(one, { action, revocationId: made.id });
  });

  test('by subject end what was issued until then, and a repeat never shortens one', async () => {
    await revoke({ subject: 'mallory' });
    expect(await revoke({ subject: 'mallory', expiresAt: '2999-01-01T00:00:00Z' })).not.toHaveProperty('expiresAt');
    for (const iat of [nowSeconds() - 600, undefined])
      await bothSay('token_revoked', '/sso', await sign({ sub: 'mallory', iat }));
    await bothSay('ok', '/sso', await sign({ sub: 'mallory', iat: nowSeconds() + 2 }));
  });

  test.each([
    [{ token: 'not-a-jwt' }, 'token'],
    [{ subject: 'a', authenticator: 'keys' }, 'authenticator'],
    [{ token: 'a.b.c', jti: '1' }, 'jti'],
    [{ subject: 'a', expiresAt: '2020-01-01T00:00:00Z' }, 'expiresAt'],
  ])('%j is refused', async (body, field) => {
    const { json } = await one.admin('POST', '/v1/revocations', { authenticator: 'sso', ...body });
    expect(json).toMatchObject({ status: 400, errors: [{ field }] });
  });
});

test('usage is read without spending, and reset', async () => {
  const { key } = await consumerWithKey(one, 'metered', { plan: 'free' });
  const bystander = await consumerWithKey(one, 'bystander', { plan: 'free' });
  for (const token of [key, key, key, bystander.key]) await one.check('/keys', { token });
  const read = (id = 'metered') => succeed(two, 'GET', `/v1/consumers/${id}/usage`);
  const used = async (id?: string) => (await read(id)).limits.map((limit: any) => limit.used);
  expect(await read()).toMatchObject({
    plan: 'free',
    limits: [
      { owner: 'plan/free', name: 'hour', window: '1h', limit: 10, used: 3, remaining: 7 },
      { name: 'burst', limit: 20, used: 3, remaining: 17 },
      { name: 'month', window: 'month', limit: 100, used: 3, remaining: 97 },
    ],
    unread: [{ owner: 'policy/pair', name: 'per_path' }],
  });
  await succeed(one, 'DELETE', '/v1/consumers/metered/usage?limit=hour');
  expect(await used()).toEqual([0, 3, 3]);
  expect((await one.admin('DELETE', '/v1/consumers/metered/usage?limit=hours')).status).toBe(400);
  await succeed(one, 'DELETE', '/v1/consumers/metered/usage');
  expect([await used(), await used('bystander')]).toEqual([
    [0, 0, 0],
    [1, 1, 1],
  ]);
  expect((await one.admin('GET', '/v1/consumers/nobody/usage')).status).toBe(404);
  await audited(one, { action: 'usage.reset', consumer: 'metered', limit: 'hour' });
});

describe('changes made at once on two replicas', () => {
  test('are all kept', async () => {
    await succeed(one, 'PUT', '/v1/consumers/busy', {});
    await inParallel(30, 30, (i) =>
      i < 15
        ? succeed(either(i), 'POST', '/v1/consumers/busy/keys', { authenticator: 'keys' })
        : succeed(either(i), 'PATCH', '/v1/consumers/busy', { attributes: { [i]: true } }),
    );
    const { apiKeys, attributes } = await succeed(one, 'GET', '/v1/consumers/busy');
    expect([apiKeys.length, Object.keys(attributes).length]).toEqual([15, 15]);
  });

  test('never pass maxKeysPerConsumer, under which a rotation still fits', async () => {
    await succeed(one, 'PUT', '/v1/consumers/capped', {});
    const add = (i: number, more = {}) =>
      either(i).admin('POST', '/v1/consumers/capped/keys', { authenticator: 'pair', ...more });
    expect(tally((await inParallel(20, 20, add)).map(({ status }) => status))).toEqual({ 201: 2, 409: 18 });
    expect((await succeed(one, 'GET', '/v1/consumers/capped')).apiKeys).toHaveLength(2);
    expect((await add(0, { overlap: '1h' })).status).toBe(201);
  });
});

test('no key, secret or token reaches Redis, a log, a metric or an export', async () => {
  const commands: string[] = [];
  const monitor = await redis.client.monitor();
  monitor.on('monitor', (_, args) => commands.push(args.join(' ')));
  const { key } = await consumerWithKey(one, 'discreet');
  const { secret } = await succeed(one, 'POST', '/v1/consumers/discreet/secrets', { authenticator: 'apps' });
  const token = await signToken(secret, { sub: 'discreet' });
  await bothSay('ok', '/keys', key);
  const { id } = await succeed(one, 'POST', '/v1/revocations', { authenticator: 'apps', token });
  await bothSay('token_revoked', '/apps', token);
  await audited(one, { revocationId: id });
  await eventually(() => commands.some((command) => command.includes(id)));
  monitor.disconnect();
  const seen = [...commands, one.process.stdout, two.process.stdout, (await one.metrics()).text, await exported(one)];
  for (const hidden of [key, secret, token.split('.')[2], one.adminToken]) expect(seen.join()).not.toContain(hidden);
});

test('without Redis the answer is 503', async () => {
  await redis.kill();
  for (const path of ['consumers', 'consumers/issued', 'consumers/declared/usage', 'revocations', 'export'])
    expect((await one.admin('GET', `/v1/${path}`)).json).toMatchObject({ status: 503, code: 'unavailable' });
  expect((await one.admin('PUT', '/v1/consumers/late', {})).status).toBe(503);
});
