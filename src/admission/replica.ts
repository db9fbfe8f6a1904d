import { PossessionChecker } from '../authn/possession/possession-checker.js';
import { revocationCapacity } from '../authn/revocation-capacity.js';
import { RevocationList } from '../authn/revocation-list.js';
import type { Clock } from '../common/clock.js';
import type { Log } from '../common/log.js';
import { ConsumerCache } from '../consumers/consumer-cache.js';
import type { SecretCipher } from '../consumers/secret-cipher.js';
import type { UnbilledObserver } from '../quota/amendment-queue.js';
import { Meter } from '../quota/meter.js';
import { TicketIssuer } from '../quota/ticket.js';
import type { WriteBackObserver } from '../quota/write-back.js';
import { Follower } from '../store/follower.js';
import type { Store } from '../store/store.js';

export interface ReplicaOptions {
  readonly store: Store;
  readonly clock: Clock;
  readonly log: Log;
  readonly cipher: SecretCipher;
  readonly trustedHops: number;
  readonly storeStaleMs: number;
  readonly onWriteBack?: WriteBackObserver;
  readonly onUnbilled?: UnbilledObserver;
}

/** The state that a process keeps across reloads. Its creator must start `follower`, or call `follower.sync`. */
export interface Replica extends ReplicaOptions {
  readonly consumerCache: ConsumerCache;
  readonly revocations: RevocationList;
  readonly possession: PossessionChecker;
  readonly follower: Follower;
  readonly meter: Meter;
  readonly tickets: TicketIssuer;
}

export function createReplica(options: ReplicaOptions): Replica {
  const { store, clock, log, cipher, storeStaleMs } = options;
  const consumerCache = new ConsumerCache(store, cipher);
  const revocations = new RevocationList(store.records, clock, { capacity: revocationCapacity(store.shared), log });
  const follower = new Follower({ store, caches: [consumerCache, revocations], clock, staleMs: storeStaleMs, log });
  return {
    ...options,
    consumerCache,
    revocations,
    possession: new PossessionChecker(log),
    follower,
    meter: new Meter(store, clock, options.onWriteBack, options.onUnbilled),
    tickets: new TicketIssuer(),
  };
}
