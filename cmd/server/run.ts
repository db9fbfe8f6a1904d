import { setTimeout as sleep } from 'node:timers/promises';
import type { Chain } from '../../src/admission/chain.js';
import { createReplica } from '../../src/admission/replica.js';
import { KeySets } from '../../src/authn/keys/key-sets.js';
import { systemClock as clock } from '../../src/common/clock.js';
import { UserError } from '../../src/common/errors.js';
import type { Log } from '../../src/common/log.js';
import { SecretCipher } from '../../src/consumers/secret-cipher.js';
import { Gate } from '../../src/envoy/gate.js';
import { vetForHttpMode } from '../../src/envoy/http-server.js';
import type { ClusterSource } from '../../src/kubernetes/cluster-source.js';
import { SEAT_WAIT_MS } from '../../src/quota/seat-wait.js';
import { GateLog } from '../../src/telemetry/gate-log.js';
import { createLog } from '../../src/telemetry/log.js';
import { Metrics } from '../../src/telemetry/metrics.js';
import { watchRevocations } from '../../src/telemetry/revocation-metrics.js';
import { watchSeats } from '../../src/telemetry/seat-metrics.js';
import { SeatWatch } from '../../src/telemetry/seat-watch.js';
import { watchForStalls } from '../../src/telemetry/stall-watch.js';
import { startTracing } from '../../src/telemetry/tracing.js';
import { secretSetting } from '../support/environment.js';
import { VERSION } from '../../src/common/version.js';
import { followEncryptionKey } from './encryption-key.js';
import { collectLessOften, releaseStartUpMemory, tuneHeap } from './heap.js';
import { LazyTokenReviewer } from './lazy-token-reviewer.js';
import { openListeners } from './listeners.js';
import { LiveConfig } from './live-config.js';
import { openStore } from './open-store.js';
import type { ServeSettings } from './settings.js';

const WRITE_BACK_AT_EXIT_MS = 2000;

function stopSignal(): Promise<string> {
  return new Promise((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve(signal));
  });
}

/** The Kubernetes client is large, so only those who ask for it load it. */
async function openCluster(namespace: string, log: Log): Promise<ClusterSource> {
  const { ApiClient, loadKubeConfig } = await import('../../src/kubernetes/api-client.js');
  const { ClusterSource } = await import('../../src/kubernetes/cluster-source.js');
  return new ClusterSource({ client: new ApiClient(loadKubeConfig(process.env)), namespace, log });
}

/** Wires the parts, serves until a signal, then drains. */
export async function runServer(settings: ServeSettings): Promise<void> {
  const { config: paths = [], watchNamespace, decisionLog, trustedHops } = settings;
  if (paths.length === 0 && !watchNamespace) throw new UserError('give --config PATH, --watch-namespace NS, or both');
  const cipher = new SecretCipher(secretSetting('TOLLGATE_ENCRYPTION_KEY'));
  const stopped = stopSignal();
  tuneHeap();

  const metrics: Metrics = new Metrics({
    version: VERSION,
    consumerCount: settings.metricsConsumers,
    clock,
    isStoreUp: () => store.isUp(),
    keySetAges: () => keySets.ages(),
  });
  const log = createLog(() => metrics.droppedLogLines.count++);
  const tokenReviewer = new LazyTokenReviewer(log);
  const keySets = new KeySets({
    clock,
    log,
    onFetch: (authenticator, result) => metrics.recordKeyFetch(authenticator, result),
    onProviderCall: (authenticator, result) => metrics.recordProviderCall(authenticator, result),
    openTokenReviewer: () => tokenReviewer.open(),
  });
  const store = openStore(settings, log, metrics.storeObserver);
  const replica = createReplica({
    onWriteBack: (result, units) => metrics.quota.recordWriteBack(result, units),
    onUnbilled: (reason, units) => metrics.quota.recordUnbilled(reason, units),
    store,
    clock,
    log,
    cipher,
    trustedHops,
    storeStaleMs: settings.storeStale,
  });
  watchRevocations(metrics.registry, replica.revocations);
  watchSeats(metrics.registry, replica.meter.seats);
  replica.meter.seatWait.maxMs = SEAT_WAIT_MS;
  followEncryptionKey(replica);
  const vet = settings.httpListen && vetForHttpMode;
  const cluster = watchNamespace ? await openCluster(watchNamespace, log) : undefined;
  const config = new LiveConfig({ paths, cluster, replica, keySets, metrics, vet });
  process.on('SIGHUP', () => config.reload());

  const tracer = await startTracing(VERSION, log);
  const chain = (): Chain => config.chain;
  const observers = [
    metrics,
    ...(tracer ? [tracer] : []),
    new GateLog(log, decisionLog),
    new SeatWatch(store.counters, log),
  ];
  const gate = new Gate({ chain, isLoaded: () => config.isComplete, observers, onBacklog: collectLessOften });
  releaseStartUpMemory();
  const listeners = await openListeners(settings, { gate, chain, metrics, log });
  log.info({ version: VERSION, ...listeners.addresses }, 'listening');
  watchForStalls(metrics.registry, log);

  // Once ready, a replica stays so: an outage of the store or a key server must not take every replica out of service.
  void Promise.all([config.loaded.then(() => tokenReviewer.loaded), replica.follower.start()]).then(() => {
    if (listeners.becomeReady()) log.info({}, 'ready');
  });

  log.info({ signal: await stopped }, 'draining');
  listeners.drain();
  await sleep(settings.drainDelay);
  await listeners.close();
  void replica.consumerCache.keyUses.flush();
  const units = await replica.meter.close(WRITE_BACK_AT_EXIT_MS);
  if (units > 0) log.warn({ units }, 'units admitted without Redis could not be written back, and are dropped');
  await tracer?.close();
  config.stop();
  replica.follower.stop();
  store.close();
  log.info({}, 'stopped');
  await log.flush(1000);
  process.exit(0);
}
