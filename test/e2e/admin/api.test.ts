import { Ajv2020 } from 'ajv/dist/2020.js';
import { describe, expect, test } from 'vitest';
import { request, signToken, startTollgate } from '../../support/index.js';
import { audited, CONFIG, consumerWithKey, outcome, SSO_SECRET, succeed } from './support.js';

const tollgate = await startTollgate({ config: CONFIG, env: { SSO_SECRET } });
const { admin } = tollgate;
const openapi = (await request(tollgate.ports.admin, '/openapi.json')).json;

describe('the API', () => {
  test('every route needs the token', async () => {
    const routes = Object.entries<object>(openapi.paths).flatMap(([path, item]) =>
      Object.keys(item).map((method) => [method.toUpperCase(), path.replace(/\{\w+\}/g, 'x')] as const),
    );
    expect(routes).toHaveLength(20);
    for (const [method, path] of [...routes, ['GET', '/nowhere'], ['GET', '/v1/export?/openapi.json']] as const) {
      for (const token of [undefined, 'wrong', `${tollgate.adminToken}x`]) {
        const { status, headers, json } = await admin(method, path, undefined, { token });
        expect([status, json.code, headers['www-authenticate']], path).toEqual([401, 'unauthorized', 'Bearer']);
      }
    }
  });

  test('stays closed without a token', async () => {
    const closed = await startTollgate({ config: CONFIG, env: { SSO_SECRET, TOLLGATE_ADMIN_TOKEN: undefined } });
    await expect(closed.admin('GET', '/openapi.json')).rejects.toThrow('ECONNREFUSED');
    await closed.kill();
  });

  test('the OpenAPI document describes what is taken and given', async () => {
    const ajv = new Ajv2020({ strict: false, validateFormats: false });
    const { requestBody, responses } = openapi.paths['/v1/consumers/{id}'].put;
    const fits = (part: any, value: unknown) => ajv.validate(part.content['application/json'].schema, value);
    expect(fits(requestBody, { plan: 'free' })).toBe(true);
    expect(fits(requestBody, { plam: 'free' })).toBe(false);
    expect(fits(responses[201], await succeed(tollgate, 'PUT', '/v1/consumers/described', {}))).toBe(true);
  });

  test.each([
    [{ plan: 'fre' }, 'plan', 'there is no Plan "fre"'],
    [{ plam: 'free' }, 'plam', 'unknown field'],
    [{ suspended: 'yes' }, 'suspended', ''],
    [{ since: '2026-01-15' }, 'since', 'with a zone'],
    [{ id: 'another' }, 'id', 'own id'],
    [{ attributes: { big: 2 ** 60 } }, 'attributes', 'write it as text'],
    [{ attributes: { long: 'x'.repeat(70_000) } }, 'attributes', '64 KB'],
    [{ apiKeys: [{ authenticator: 'keys', sha256: 'abc' }] }, 'apiKeys[0].sha256', '64 hex digits'],
    [{ signingSecrets: [{ authenticator: 'apps', env: 'SSO_SECRET' }] }, 'signingSecrets[0].env', 'declared'],
    [{ signingSecrets: [{ authenticator: 'apps', file: 'config.yaml' }] }, 'signingSecrets[0].file', 'declared'],
  ])('invalid body %# gets 400 with its field', async (body, field, message) => {
    const { status, headers, json } = await admin('PUT', '/v1/consumers/invalid', body);
    expect([status, headers['content-type']]).toEqual([400, expect.stringContaining('application/problem+json')]);
    expect(json.errors).toEqual([{ field, message: expect.stringContaining(message) }]);
    expect((await admin('GET', '/v1/consumers/invalid')).status).toBe(404);
  });

  test.each([
    ['PUT', '/v1/consumers/a', undefined, 400],
    ['PUT', '/v1/consumers/a', '{"value": hush-hush}', 400],
    ['PUT', '/v1/consumers/a', '[]', 400],
    ['PUT', '/v1/consumers/a', `{"attributes":{"a":${'['.repeat(50_000)}${']'.repeat(50_000)}}}`, 400],
    ['PUT', '/v1/consumers/a%00', '{}', 400],
    ['PUT', '/v1/consumers/%ff', '{}', 400],
    ['PUT', `/v1/consumers/${'a'.repeat(257)}`, '{}', 400],
    ['GET', '/v1/consumers?limit=1001', undefined, 400],
    ['GET', '/v1/consumers?cursor=what', undefined, 400],
    ['POST', '/v1/import', undefined, 400],
    ['GET', '/v2/consumers', undefined, 404],
  ])('malformed request %# is refused without an echo', async (method, path, body, status) => {
    const answer = await admin(method, path, undefined, { body });
    expect(answer.json).toMatchObject({ status, detail: expect.not.stringContaining('hush') });
  });

  test.each([
    ['PUT', '/v1/consumers/large'],
    ['POST', '/v1/import'],
  ])('%s %s takes 1 MB and no more', async (method, path) => {
    const send = (size: number) => admin(method, path, undefined, { body: '{"id":"large"}\n'.padEnd(size) });
    expect((await send(1024 * 1024)).status).toBeLessThan(300);
    expect((await send(1024 * 1024 + 1)).json).toMatchObject({ status: 413, code: 'too_large' });
  });

  test('says that the in-process store forgets', async () => {
    expect((await admin('GET', '/v1/consumers')).headers['tollgate-store']).toBe('in-process');
    expect(tollgate.process.stdout).toContain('what the admin API creates ends with this process');
  });

  test('stores no signing secret without an encryption key', async () => {
    await succeed(tollgate, 'PUT', '/v1/consumers/unsealed', {});
    const { json } = await admin('POST', '/v1/consumers/unsealed/secrets', { authenticator: 'apps' });
    expect(json).toMatchObject({ status: 409, detail: expect.stringContaining('TOLLGATE_ENCRYPTION_KEY') });
  });
});

describe('consumers', () => {
  const since = '2025-01-31T09:30:00Z';

  test('PUT keeps keys and since, and a new plan restarts planSince', async () => {
    const { key } = await consumerWithKey(tollgate, 'acme', { plan: 'free', since, scopes: ['read'] });
    const samePlan = await admin('PUT', '/v1/consumers/acme', { plan: 'free' });
    expect([samePlan.status, samePlan.json]).toMatchObject([200, { since, planSince: since, scopes: [] }]);
    const upgraded = await succeed(tollgate, 'PUT', '/v1/consumers/acme', { ...samePlan.json, plan: 'pro' });
    expect(upgraded.since).toBe(since);
    expect(Date.parse(upgraded.planSince)).toBeGreaterThan(Date.now() - 600_000);
    expect((await tollgate.check('/keys', { token: key })).headers['x-ratelimit-limit']).toBe('1000');
    await audited(tollgate, { action: 'consumer.create', consumer: 'acme', plan: 'free' });
    await audited(tollgate, { action: 'consumer.update', consumer: 'acme', plan: 'pro' });
  });

  test('sending back an old GET does not restore a revoked key', async () => {
    const { id, key } = await consumerWithKey(tollgate, 'stale');
    const old = await succeed(tollgate, 'GET', '/v1/consumers/stale');
    await succeed(tollgate, 'DELETE', `/v1/consumers/stale/keys/${id}`);
    await succeed(tollgate, 'PUT', '/v1/consumers/stale', old);
    expect(await outcome(tollgate, '/keys', key)).toBe('invalid_token');
  });

  test('PATCH changes only what it names, POST never replaces, and DELETE ends the keys', async () => {
    const { key } = await consumerWithKey(tollgate, 'patched', { plan: 'pro', attributes: { a: 1, b: 2 } });
    const change = { suspended: true, attributes: { a: null, c: 3 } };
    const { plan, attributes } = await succeed(tollgate, 'PATCH', '/v1/consumers/patched', change);
    expect([plan, attributes]).toEqual(['pro', { b: 2, c: 3 }]);
    expect((await admin('POST', '/v1/consumers', { id: 'patched' })).status).toBe(409);
    expect(await outcome(tollgate, '/keys', key)).toBe('consumer_suspended');
    expect((await admin('DELETE', '/v1/consumers/patched')).status).toBe(204);
    expect(await outcome(tollgate, '/keys', key)).toBe('invalid_token');
    for (const method of ['PATCH', 'DELETE'])
      expect((await admin(method, '/v1/consumers/patched', {})).status).toBe(404);
    await audited(tollgate, { action: 'consumer.delete', consumer: 'patched' });
  });

  test('a declared consumer is read-only', async () => {
    expect(await succeed(tollgate, 'GET', '/v1/consumers/declared')).toMatchObject({ source: 'declared', plan: 'pro' });
    for (const method of ['PUT', 'PATCH', 'DELETE'])
      expect((await admin(method, '/v1/consumers/declared', {})).json.code).toBe('read_only');
    expect((await admin('POST', '/v1/consumers/declared/keys', { authenticator: 'keys' })).json.code).toBe('read_only');
  });

  test('any id can be stored, and pages of one give each consumer once', async () => {
    const odd = ['a/b', '..', 'a b?c#d%', 'Ünï😀', '__proto__', '{slot}', '語'.repeat(256)];
    for (const id of odd) expect((await admin('PUT', `/v1/consumers/${encodeURIComponent(id)}`, {})).json.id).toBe(id);
    const ids = [];
    for (let query: string | undefined = ''; query !== undefined;) {
      const page = await succeed(tollgate, 'GET', `/v1/consumers?limit=1${query}`);
      ids.push(...page.consumers.map(({ id }: any) => id));
      query = page.nextCursor && `&cursor=${page.nextCursor}`;
    }
    expect(ids).toEqual((await succeed(tollgate, 'GET', '/v1/consumers')).consumers.map(({ id }: any) => id));
    expect(ids).toEqual(expect.arrayContaining(['declared', ...odd]));
  });
});

test('explain shows a decision and spends nothing', async () => {
  const { key } = await consumerWithKey(tollgate, 'curious', { plan: 'free' });
  const explain = (path: string, token: string) =>
    admin('POST', '/v1/explain', { request: { path, headers: { authorization: `Bearer ${token}` } } });
  const answer = await explain('/keys', key);
  expect(answer.json).toMatchObject({ identity: { id: 'curious' }, plan: 'free', answer: { status: 200 } });
  expect(answer.body).not.toContain(key);
  expect((await explain('/sso', await signToken(SSO_SECRET, { exp: 1 }))).json.answer.code).toBe('token_expired');
  expect((await succeed(tollgate, 'GET', '/v1/consumers/curious/usage')).limits[0].used).toBe(0);
  expect((await admin('POST', '/v1/explain', { request: {} })).json.errors[0].field).toBe('request.path');
});
