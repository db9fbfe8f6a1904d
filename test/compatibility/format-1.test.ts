import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { repoPath, signToken, startRedis } from '../support/index.js';
import { parseLines } from '../e2e/admin/support.js';
import { replicaOn } from './replica.js';

const ENCRYPTION_KEY = Buffer.alloc(32, 'format-1').toString('base64');
const SECRET = 'the signing secret of the format 1 fixture';
const NOON_MS = Date.UTC(2026, 0, 5, 12);
const MINUTE_MS = 60_000;

const fixturePath = (name: string) => repoPath(`test/compatibility/format-1/${name}`);
const fixture = (name: string) => readFileSync(fixturePath(name), 'utf8');
const sign = (sub: string, jti: string, iat = NOON_MS / 1000) =>
  signToken(SECRET, { sub, jti, iat, exp: NOON_MS / 1000 + 86_400 });

const redis = await startRedis();
let nowMs = NOON_MS + 45 * MINUTE_MS;
const clock = () => nowMs;

const openReplica = (prefix: string) =>
  replicaOn({ url: redis.url, prefix, configPath: fixturePath('config.yaml'), clock, encryptionKey: ENCRYPTION_KEY });

for (const [command, ...args] of JSON.parse(fixture('redis.json')) as [string, ...string[]][])
  await redis.client.call(command, ...args.map((text) => Buffer.from(text, 'latin1')));
const stored = await openReplica('tollgate');
const imported = await openReplica('imported');
await imported.admin('POST', '/v1/import', fixture('export.ndjson'));

describe.each([
  ['stored data', stored],
  ['an export', imported],
])('%s of format 1', (_, { admin, check }) => {
  test.each([
    ['acme-key', 'ok'],
    ['acme-expired-key', 'token_expired'],
    ['suspended-key', 'consumer_suspended'],
  ])('gives %s the answer %s', async (key, code) => {
    expect(await check('/keys', key)).toBe(code);
  });

  test('keeps its secrets and revocations', async () => {
    expect(await check('/apps', await sign('acme', 'good'))).toBe('ok');
    expect(await check('/apps', await sign('acme', 'revoked-by-token'))).toBe('token_revoked');
    expect(await check('/apps', await sign('acme', 'revoked-by-jti'))).toBe('token_revoked');
    expect(await check('/apps', await sign('Zoë/1', 'before'))).toBe('token_revoked');
    expect(await check('/apps', await sign('Zoë/1', 'after', NOON_MS / 1000 + 60))).toBe('ok');
  });

  test('loses no field', async () => {
    const [, ...lines] = parseLines((await admin('GET', '/v1/export')).body);
    expect(lines).toMatchObject(parseLines(fixture('export.ndjson')).slice(1));
  });
});

test('the counters of format 1 hold their usage, and go on counting', async () => {
  async function used() {
    const { limits } = (await stored.admin('GET', '/v1/consumers/acme/usage')).json();
    return Object.fromEntries(limits.map(({ name, used }: any) => [name, used]));
  }
  expect(await used()).toEqual({ sliding: 5, sliding_large: 5, bucket: 5, fixed: 5, billing: 5 });
  nowMs = NOON_MS + 60 * MINUTE_MS;
  expect(await stored.check('/keys', 'acme-key', false)).toBe('ok');
  expect(await used()).toEqual({ sliding: 3, sliding_large: 6, bucket: 5, fixed: 6, billing: 6 });
});
