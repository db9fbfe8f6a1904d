import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { tuneHeap } from '../../../../cmd/server/heap.js';
import { digestOf } from '../../../../src/common/digest.js';
import { ownText } from '../../../../src/common/own-copy.js';
import { decodeSecret, readOnce } from '../../../../src/config/secrets.js';
import { ConsumerCache } from '../../../../src/consumers/consumer-cache.js';
import { SecretCipher } from '../../../../src/consumers/secret-cipher.js';
import { createMemoryStore } from '../../../../src/store/memory/memory-store.js';
import { retainedBy } from './retained.js';

const MB = 2 ** 20;
const times = <T>(count: number, make: (i: number) => T) => Array.from({ length: count }, (_, i) => make(i));
/** Forty characters that are a view of 100 KB. */
const cutFromLargeText = () => randomBytes(50_000).toString('hex').slice(0, 40);

test('a decrypted secret holds no pool', () => {
  const cipher = new SecretCipher(randomBytes(32).toString('base64'));
  const [secret, owner] = [randomBytes(48), { consumerId: 'acme', authenticator: 'apps' }];
  const decrypted = cipher.decrypt(cipher.encrypt(secret, owner), owner)!;
  expect(decrypted).toEqual(secret);
  expect(decrypted.buffer.byteLength).toBe(48);
});

test.each(['utf8', 'hex', 'base64', 'base64url'] as const)('a declared secret in %s holds no pool', (encoding) => {
  const secret = decodeSecret(Buffer.from('abcd'.repeat(16)), encoding) as Buffer;
  expect(secret.buffer.byteLength).toBe(secret.length);
});

test('a secret that is kept as it was first read holds no pool', () => {
  const secret = readOnce(() => Buffer.from('a secret'))({ env: 'SECRET' }, {} as never) as Buffer;
  expect(secret.buffer.byteLength).toBe(8);
});

test.each(['', 'short', 'ünïcödé and more text', '😀 begins with a pair', 'a lone \ud800 surrogate'])(
  'the copy of %j is equal to it',
  (text) => expect(ownText(text)).toBe(text),
);

test('a digest does not hold the hash that it was cut from', async () => {
  const { bytes } = await retainedBy(() => times(50_000, (i) => digestOf([i])));
  expect(bytes / 50_000).toBeLessThan(70);
});

test('an id that is known not to exist does not hold the text that it was cut from', async () => {
  const cache = new ConsumerCache(createMemoryStore(Date.now), new SecretCipher());
  const { bytes } = await retainedBy(async () => {
    for (let i = 0; i < 200; i++) expect(await cache.byId(cutFromLargeText())).toBeUndefined();
    return cache;
  });
  expect(bytes).toBeLessThan(2 * MB);
});

test('the server keeps buffer pools small, whatever the default of its Node', () => {
  tuneHeap();
  expect(times(100, () => Buffer.allocUnsafe(1000)).at(-1)!.buffer.byteLength).toBeLessThan(9000);
});
