import { createAdminApp } from '../../src/admin/app.js';
import { Chain } from '../../src/admission/chain.js';
import { createReplica } from '../../src/admission/replica.js';
import { silentLog as log } from '../../src/common/log.js';
import { readConfigFiles } from '../../src/config/read-files.js';
import { sampleRequest, toRawRequest } from '../../src/config/schema/sample-request.js';
import { skipSecrets } from '../../src/config/secrets.js';
import { SecretCipher } from '../../src/consumers/secret-cipher.js';
import { loadSnapshot } from '../../src/policy/load.js';
import { createRedisStore } from '../../src/store/redis/redis-store.js';
import { parseRedisUrl } from '../../src/store/redis/redis-url.js';
import { eventually, onCleanup } from '../support/index.js';

interface Options {
  url: string;
  prefix: string;
  configPath: string;
  clock: () => number;
  encryptionKey?: string;
}

/** A replica in this process, since a fixture needs a clock that stands still. */
export async function replicaOn({ url, prefix, configPath, clock, encryptionKey }: Options) {
  const store = createRedisStore({ connection: parseRedisUrl(url), prefix, timeoutMs: 10_000, log, testClock: clock });
  onCleanup(() => store.close());
  const cipher = new SecretCipher(encryptionKey);
  const replica = createReplica({ store, clock, log, cipher, trustedHops: 0, storeStaleMs: Infinity });
  await eventually(() => replica.follower.sync());
  const chain = new Chain(loadSnapshot(readConfigFiles([configPath]), { readSecret: skipSecrets }), replica);
  const app = await createAdminApp({ token: 'token', version: '', chain: () => chain });
  return {
    replica,
    admin: (method: 'GET' | 'POST' | 'PUT', url: string, body?: string | object) =>
      app.inject({ method, url, body, headers: { authorization: 'Bearer token' } }),
    async check(path: string, token: string, dryRun = true) {
      const request = sampleRequest.parse({ path, headers: { authorization: `Bearer ${token}` } });
      return (await chain.check(toRawRequest(request), { dryRun })).code;
    },
  };
}
