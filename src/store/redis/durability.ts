import type { Redis } from 'ioredis';
import type { Log } from '../../common/log.js';
import { infoField } from './server-info.js';

/**
 * Warns of settings under which Redis loses data. It reads `INFO` first, since managed servers often forbid `CONFIG`.
 */
export async function warnIfNotDurable(shard: string, connection: Redis, log: Log): Promise<void> {
  const info = await connection.info().catch(() => '');

  const policy = infoField(info, 'maxmemory_policy') ?? 'noeviction';
  if (policy !== 'noeviction') {
    log.warn(
      { shard, policy },
      'Redis may evict keys, which resets counters and can undo revocations: set maxmemory-policy to noeviction',
    );
  }
  if (infoField(info, 'aof_enabled') !== '0') return;
  const snapshots = await connection.config('GET', 'save').then(
    (reply) => reply[1],
    () => undefined,
  );
  if (snapshots === '') {
    log.warn({ shard }, 'Redis does not persist: a restart loses consumers, revocations and usage. Set appendonly yes');
  } else if (snapshots === undefined) {
    log.warn({ shard }, 'Redis may not persist: it has no append-only file, and does not say if it takes snapshots');
  } else {
    log.info({ shard }, 'Redis has no append-only file: a crash loses what changed since its last snapshot, if any');
  }
}
