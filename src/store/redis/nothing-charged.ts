import type { Cluster, Redis } from 'ioredis';
import { messageOf } from '../../common/errors.js';
import { NothingChargedError, StoreUnavailableError } from '../store.js';
import { saysNeverSent } from './ioredis-internals.js';
import type { CallKind, RedisLink } from './link.js';

/** Redis answers with one of these errors in place of running a script or its first write. */
const NOT_RUN = /\b(READONLY|OOM|MISCONF|NOREPLICAS|CLUSTERDOWN|MASTERDOWN|LOADING|BUSY|TRYAGAIN|NOAUTH|NOPERM)\b/;

export function saysNothingRan(error: unknown): boolean {
  const message = messageOf(error);
  return NOT_RUN.test(message) || saysNeverSent(message);
}

/** Works like `link.call`, but rejects with `NothingChargedError` if it is certain that the script changed nothing. */
export function callTrackingCharge<T>(
  link: RedisLink,
  hashTag: string,
  kind: CallKind,
  send: (client: Redis | Cluster) => Promise<T>,
): Promise<T> {
  let mayHaveRun = false;
  const watched = (client: Redis | Cluster): Promise<T> => {
    mayHaveRun = true;
    return send(client).catch((error: unknown) => {
      mayHaveRun = !saysNothingRan(error);
      throw error;
    });
  };
  return link.call(hashTag, kind, watched).catch((error: unknown) => {
    throw mayHaveRun ? error : asNothingCharged(error);
  });
}

export function asNothingCharged(error: unknown): unknown {
  return error instanceof StoreUnavailableError ? new NothingChargedError(error.message) : error;
}
