import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { signToken, startRedis, startTollgate, tempDir } from '../../support/index.js';
import { asLines, audited, cli, CONFIG, consumerWithKey, ENV, exported, newEncryptionKey } from './support.js';
import { outcome, parseLines, sha256, SSO_SECRET, succeed } from './support.js';

const redis = await startRedis();
const source = await startTollgate({ config: CONFIG, env: ENV, redis });
const target = await startTollgate({ config: CONFIG, env: ENV });
const profile = { plan: 'pro', since: '2025-01-31T09:30:00Z', scopes: ['read'], attributes: { name: 'Zoë \u2028😀' } };
const { key } = await consumerWithKey(source, 'acme', profile);
const { secret } = await succeed(source, 'POST', '/v1/consumers/acme/secrets', { authenticator: 'apps' });
const signed = await signToken(secret, { sub: 'acme' });
const revoked = await signToken(SSO_SECRET);
await succeed(source, 'POST', '/v1/revocations', { authenticator: 'sso', token: revoked });

const post = (body: string | Buffer, query = '') => target.admin('POST', `/v1/import${query}`, undefined, { body });
const withoutHeader = (text: string) => parseLines(text).slice(1);
const keyed = (id: string, text: string) => ({ id, apiKeys: [{ authenticator: 'keys', sha256: sha256(text) }] });

test('export and import move everything, and a second import changes nothing', async () => {
  const dir = tempDir();
  const file = join(dir, 'backup.ndjson');
  const saved = await cli(source, ['export', '-o', file, '--json']);
  expect(JSON.parse(saved.stdout)).toEqual({ consumers: 1, revocations: 1 });
  expect([readdirSync(dir), statSync(file).mode & 0o777]).toEqual([['backup.ndjson'], 0o600]);

  expect((await cli(target, ['import', file, '--dry-run'])).stdout).toContain('nothing was written');
  expect(await outcome(target, '/keys', key)).toBe('invalid_token');
  expect((await cli(target, ['import', file])).stdout).toBe('imported 1 consumer and 1 revocation\n');
  expect(await outcome(target, '/keys', key)).toBe('ok');
  expect(await outcome(target, '/apps', signed)).toBe('ok');
  expect(await outcome(target, '/sso', revoked)).toBe('token_revoked');
  expect((await post(readFileSync(file))).status).toBe(200);
  expect(withoutHeader((await cli(target, ['export'])).stdout)).toEqual(withoutHeader(readFileSync(file, 'utf8')));
  await audited(source, { action: 'export' });
  await audited(target, { action: 'import', consumers: 1 });
});

describe('an import', () => {
  test.each([
    ['{"id": "b", hush', undefined, 'not valid JSON'],
    ['{"id": "good"}', 'id', 'line 1 has this consumer too'],
    ['{"id": "declared"}', undefined, 'declared in the configuration'],
    ['{"id": "b", "plan": "gold"}', 'plan', 'no Plan "gold"'],
    ['{"kind": "Plan"}', 'kind', ''],
    [JSON.stringify(keyed('b', key)), 'apiKeys[0].sha256', '"acme" has this key'],
    ['{"id": "b", "signingSecrets": [{"authenticator": "apps", "env": "SSO_SECRET"}]}', 'signingSecrets[0].env', ''],
    ['{"kind": "Revocation", "authenticator": "keys", "subject": "a"}', 'authenticator', 'takes API keys'],
    ['{"kind": "End", "consumers": 2, "revocations": 0}', 'consumers', 'the file has 1'],
  ])('names bad line %# and writes nothing', async (bad, field, message) => {
    const { json, body } = await post(`{"id": "good"}\n\n${bad}\n`);
    expect(json.errors).toContainEqual({ line: 3, field, message: expect.stringContaining(message) });
    expect(body).not.toContain('hush');
    expect((await target.admin('GET', '/v1/consumers/good')).status).toBe(404);
  });

  test.each([
    ['is cut short', (text: string) => text.replace(/.*\n$/, ''), 'cut short'],
    ['was made into an array', (text: string) => JSON.stringify(parseLines(text), null, 2), 'is a JSON array'],
    ['is of a later format', (text: string) => text.replace('"format":1', '"format":3'), 'newer Tollgate'],
    ['gives a secret to another', (text: string) => text.replace('"acme"', '"thief"'), 'cannot decrypt'],
  ])('refuses an export that %s', async (_, spoil, message) => {
    const { status, body } = await post(spoil(await exported(source)));
    expect([status, body]).toEqual([400, expect.stringContaining(message)]);
  });

  test('of many requests is checked to its end before any is written', async () => {
    const good = Array.from({ length: 1200 }, (_, i) => keyed(`bulk-${i}`, `key-${i}`));
    const onServer = await cli(target, ['import', '-'], { input: asLines([...good, { id: 'last', plan: 'gold' }]) });
    expect(onServer).toMatchObject({ code: 1, stderr: expect.stringContaining('line 1201: plan: there is no Plan') });
    const inFile = await cli(target, ['import', '-'], { input: asLines([...good, keyed('last', 'key-0')]) });
    expect(inFile.stderr).toContain('line 1201: apiKeys[0].sha256: line 1 has this key too');
    expect((await target.admin('GET', '/v1/consumers/bulk-0')).status).toBe(404);
  });

  test.each([
    ['a byte-order mark', (text: string) => Buffer.from(`\ufeff${text}`)],
    ['UTF-16', (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['CRLF', (text: string) => Buffer.from(text.replaceAll('\n', '\r\n'))],
  ])('reads a file with %s', async (name, save) => {
    await post(save(asLines([{ id: `Zoë ${name}` }, { id: 'second' }])));
    expect((await target.admin('GET', `/v1/consumers/${encodeURIComponent(`Zoë ${name}`)}`)).status).toBe(200);
  });

  test('does not guess at a legacy code page', async () => {
    expect((await post(Buffer.from('{"id":"a"}\n{"id":"Zoë"}', 'latin1'))).json.errors).toMatchObject([{ line: 2 }]);
  });

  test('takes a plan that the server lacks only when forced', async () => {
    expect((await post('{"id": "early", "plan": "gold"}', '?force=true')).status).toBe(200);
    expect((await succeed(target, 'GET', '/v1/consumers/early')).plan).toBe('gold');
  });

  test('of an old export undoes no rotation', async () => {
    await post(asLines([keyed('rotated', 'old')]));
    await succeed(target, 'POST', '/v1/consumers/rotated/keys', { authenticator: 'keys', overlap: '1h' });
    const before = await succeed(target, 'GET', '/v1/consumers/rotated');
    await post(asLines([keyed('rotated', 'old')]));
    expect(await succeed(target, 'GET', '/v1/consumers/rotated')).toEqual(before);
  });
});

test('the encryption key can be rotated', async () => {
  const newKey = newEncryptionKey();
  const startWith = (keys: string) =>
    startTollgate({ config: CONFIG, redis, env: { ...ENV, TOLLGATE_ENCRYPTION_KEY: keys } });
  const both = await startWith(`${newKey},${ENV.TOLLGATE_ENCRYPTION_KEY}`);
  const newOnly = await startWith(newKey);
  const tooEarly = await cli(newOnly, ['secret', 'reencrypt']);
  expect(tooEarly).toMatchObject({ code: 1, stdout: expect.stringMatching(/^acme +[0-9a-f]{16}$/m) });
  expect(await outcome(both, '/apps', signed)).toBe('ok');

  const fillers = Array.from({ length: 250 }, (_, i) => ({ id: `a-${i}` }));
  await both.admin('POST', '/v1/import', undefined, { body: asLines(fillers) });
  const { stdout } = await cli(both, ['secret', 'reencrypt', '--json']);
  expect(JSON.parse(stdout)).toEqual({ examined: 251, reencrypted: 1, unreadable: [] });
  expect(await outcome(newOnly, '/apps', signed)).toBe('ok');
  await audited(both, { action: 'secret.reencrypt', secrets: 1 });
});

test('a failed export leaves the earlier file alone', async () => {
  const dir = tempDir({ backup: 'earlier' });
  // The named key settles the format early, so the row that cannot be read breaks the stream after its first lines.
  const named = { authenticator: 'keys', sha256: 'a'.repeat(64), name: 'first' };
  await source.admin('PUT', '/v1/consumers/a', { apiKeys: [named] });
  await redis.client.hset((await redis.client.keys('*:consumers'))[0]!, 'acme', 'damaged');
  const { code, stderr } = await cli(source, ['export', '-o', join(dir, 'backup')]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/not whole|cannot reach/)]);
  expect([readdirSync(dir), readFileSync(join(dir, 'backup'), 'utf8')]).toEqual([['backup'], 'earlier']);
});
