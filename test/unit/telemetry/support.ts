import { Chain } from '../../../src/admission/chain.js';
import { loadSnapshot } from '../../../src/policy/load.js';
import { createReplica } from '../../../src/admission/replica.js';
import type { StandIn } from '../../../src/authn/authenticator.js';
import { silentLog } from '../../../src/common/log.js';
import { readConfigFiles } from '../../../src/config/read-files.js';
import { localSecrets } from '../../../src/config/secrets.js';
import { SecretCipher } from '../../../src/consumers/secret-cipher.js';
import { createMemoryStore } from '../../../src/store/memory/memory-store.js';
import { Metrics } from '../../../src/telemetry/metrics.js';
import { configDir, parseMetrics, randomSecret, type Config } from '../../support/index.js';

/** A chain and its metrics in this process, on a clock that the test moves. */
export async function measuredChain(config: Config, consumerCount = 50) {
  const time = { nowMs: Date.parse('2026-01-05T00:00:00Z') };
  const clock = () => time.nowMs;
  const store = createMemoryStore(clock);
  const cipher = new SecretCipher(undefined);
  const replica = createReplica({ store, clock, cipher, log: silentLog, trustedHops: 0, storeStaleMs: Infinity });
  await replica.follower.sync();
  const metrics = new Metrics({
    version: '0',
    consumerCount,
    clock,
    isStoreUp: () => true,
    keySetAges: () => new Map(),
  });
  const readSecret = localSecrets({ SECRET: randomSecret() }, () => {});

  let chain: Chain;
  function load(next: Config) {
    chain = new Chain(loadSnapshot(readConfigFiles([configDir(next)]), { readSecret }), replica);
    metrics.configure(chain.snapshot);
  }
  load(config);

  return {
    time,
    load,
    chain: () => chain,
    metrics,
    scrape: async () => parseMetrics(await metrics.registry.metrics()),
    async check(target: string, standIn?: StandIn, { peer = '192.0.2.1', cost = 1 } = {}) {
      const headers = new Map([['x-cost', String(cost)]]);
      const raw = { method: 'GET', scheme: 'http', host: 'api', target, headers, body: '', peer };
      const decision = await chain.check({ ...raw, principal: '', context: new Map() }, { standIn });
      metrics.recordDecision(decision, 0.0002);
      return decision;
    },
  };
}
