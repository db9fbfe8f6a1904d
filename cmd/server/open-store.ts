import { createSecureContext } from 'node:tls';
import { systemClock } from '../../src/common/clock.js';
import { messageOf, UserError } from '../../src/common/errors.js';
import type { Log } from '../../src/common/log.js';
import { createMemoryStore } from '../../src/store/memory/memory-store.js';
import { createRedisStore, type RedisStore } from '../../src/store/redis/redis-store.js';
import { parseRedisUrl } from '../../src/store/redis/redis-url.js';
import type { RedisConnection } from '../../src/store/redis/topology.js';
import type { Store, StoreObserver } from '../../src/store/store.js';
import { readNamedFile, secretFiles, secretSetting } from '../support/environment.js';
import { followFiles } from './follow-files.js';
import type { ServeSettings } from './settings.js';

const VARIABLES = ['', '_PASSWORD', '_SENTINEL_USERNAME', '_SENTINEL_PASSWORD'].map((end) => `TOLLGATE_REDIS${end}`);

function tlsOptionsOf({ redisCa, redisCert, redisKey }: ServeSettings, tls: boolean): RedisConnection['tlsOptions'] {
  if (!tls && (redisCa ?? redisCert ?? redisKey))
    throw new UserError('--redis-ca, --redis-cert and --redis-key need a rediss URL');
  if (!redisCert !== !redisKey) throw new UserError('--redis-cert and --redis-key go together');
  const read = (path: string | undefined, flag: string): Buffer | undefined =>
    path ? readNamedFile(path, flag) : undefined;
  const files = {
    ca: read(redisCa, '--redis-ca'),
    cert: read(redisCert, '--redis-cert'),
    key: read(redisKey, '--redis-key'),
  };
  try {
    // ioredis would meet the same error while connecting, and then never try again.
    if (tls) createSecureContext(files);
  } catch (error) {
    throw new UserError(`--redis-cert and --redis-key cannot be used: ${messageOf(error)}`);
  }
  return files;
}

/** Gives `undefined` if no Redis is configured. */
function readConnection(settings: ServeSettings): RedisConnection | undefined {
  // An empty value, as from a variable that was never set, must not quietly give each replica counters of its own.
  const url = settings.redis ?? secretSetting('TOLLGATE_REDIS');
  const address = url === undefined ? undefined : parseRedisUrl(url);
  const tlsOptions = tlsOptionsOf(settings, address?.tls ?? false);
  if (address === undefined) return undefined;
  return {
    ...address,
    password: secretSetting('TOLLGATE_REDIS_PASSWORD') ?? address.password,
    sentinelUsername: secretSetting('TOLLGATE_REDIS_SENTINEL_USERNAME'),
    sentinelPassword: secretSetting('TOLLGATE_REDIS_SENTINEL_PASSWORD'),
    tlsOptions,
  };
}

function hasPasswordInFlag({ redis }: ServeSettings): boolean {
  if (redis === undefined || redis.trim() === secretSetting('TOLLGATE_REDIS')?.trim()) return false;
  return parseRedisUrl(redis).password !== undefined;
}

export function openStore(settings: ServeSettings, log: Log, observer: StoreObserver): Store {
  const files = [...secretFiles(...VARIABLES), settings.redisCa, settings.redisCert, settings.redisKey];
  const connection = followFiles({
    what: 'the Redis settings',
    files,
    log,
    read: () => readConnection(settings),
    onChange: (changed) => changed && store.reconfigure(changed),
  });
  if (connection === undefined) {
    log.info({}, 'using the in-process store: counters, consumers and revocations end with this process');
    return createMemoryStore(systemClock);
  }
  if (hasPasswordInFlag(settings)) {
    log.warn({}, 'other users of this machine can read a password in --redis: use TOLLGATE_REDIS_PASSWORD');
  }
  const { redisPrefix: prefix, storeTimeout: timeoutMs } = settings;
  const store: RedisStore = createRedisStore({ connection, prefix, timeoutMs, log, observer });
  return store;
}
