import { expect, test, vi } from 'vitest';
import { createAdminApp } from '../../../src/admin/app.js';
import { Chain } from '../../../src/admission/chain.js';
import { createReplica } from '../../../src/admission/replica.js';
import { silentLog } from '../../../src/common/log.js';
import { SecretCipher } from '../../../src/consumers/secret-cipher.js';
import { createMemoryStore } from '../../../src/store/memory/memory-store.js';
import { load } from '../admission/support.js';
import { resource } from '../../support/index.js';
import { asLines, sha256 } from '../../e2e/admin/support.js';

test('an import that a concurrent change stops part of the way is audited', async () => {
  const clock = Date.now;
  const store = createMemoryStore(clock);
  const settings = { clock, log: silentLog, cipher: new SecretCipher(), trustedHops: 0, storeStaleMs: 0 };
  const chain = new Chain(
    load([resource('Authenticator', 'keys', { apiKey: {} })]),
    createReplica({ store, ...settings }),
  );
  const app = await createAdminApp({ token: 'token', version: '0', chain: () => chain });
  const headers = { authorization: 'Bearer token' };
  const post = (lines: object[]) => app.inject({ method: 'POST', url: '/v1/import', headers, body: asLines(lines) });
  const apiKeys = [{ authenticator: 'keys', sha256: sha256('contested') }];

  // The last line's key is taken after all lines were checked, and before the first is written.
  const write = store.records.write.bind(store.records);
  vi.spyOn(store.records, 'write').mockImplementationOnce(async (...args) => {
    await post([{ id: 'rival', apiKeys }]);
    return write(...args);
  });
  const info = vi.spyOn(silentLog, 'info');
  const answer = await post([...Array.from({ length: 100 }, (_, i) => ({ id: `c-${i}` })), { id: 'last', apiKeys }]);

  expect(answer.statusCode).toBe(409);
  expect((await app.inject({ url: '/v1/consumers/c-0', headers })).statusCode).toBe(200);
  expect(info.mock.calls).toMatchObject([
    [{ action: 'import', consumers: 1 }, 'admin audit'],
    [{ action: 'import', consumers: 101, finished: false }, 'admin audit'],
  ]);
});
