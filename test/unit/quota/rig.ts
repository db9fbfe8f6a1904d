import { Chain } from '../../../src/admission/chain.js';
import { loadSnapshot } from '../../../src/policy/load.js';
import { createReplica } from '../../../src/admission/replica.js';
import { silentLog } from '../../../src/common/log.js';
import { skipSecrets } from '../../../src/config/secrets.js';
import { SecretCipher } from '../../../src/consumers/secret-cipher.js';
import { openMemoryStore, type TimedStore } from '../store/stores.js';
import { resource } from '../../support/index.js';

export interface Call {
  /** Claims of a token for `sso`. */
  claims?: Record<string, unknown>;
  /** A Consumer with a key, in place of a token. */
  consumer?: string;
  /** Sent as `x-cost`, which `policy` charges. */
  cost?: number | string;
  headers?: Record<string, string>;
  dryRun?: boolean;
}

export type Rig = Awaited<ReturnType<typeof openRig>>;
export type Reply = Awaited<ReturnType<Rig['call']>>;

/** A `settle` that charges what the upstream reports, and refunds its failures. */
export const SETTLE =
  "response.code >= 500 ? 0 : 'x-cost' in response.headers ? int(response.headers['x-cost']) : cost";

export const plan = (name: string, limits: object[], rest = {}) => resource('Plan', name, { limits, ...rest });

export function policy(limits: object[] = [], rest: object = {}, quota: object = {}) {
  const cost = "'x-cost' in request.headers ? int(request.headers['x-cost']) : 1";
  return resource('AdmissionPolicy', 'api', {
    authenticators: ['sso', 'keys'],
    quota: { cost, limits, headers: ['XRateLimit', 'PerLimit', 'IETFDraft10'], ...quota },
    ...rest,
  });
}

export function sso(jwt: object = {}, rest: object = {}) {
  const keys = { static: [{ env: 'SECRET' }] };
  return resource('Authenticator', 'sso', { jwt: { algorithms: ['HS256'], keys, ...jwt }, ...rest });
}

/** Adds the authenticators `keys` and, unless it is given, `sso`. Throws a `ConfigError`. */
export function load(resources: ReturnType<typeof resource>[]) {
  const given = resources.some(({ kind }) => kind === 'Authenticator');
  const documents = [...(given ? [] : [sso()]), resource('Authenticator', 'keys', { apiKey: {} }), ...resources].map(
    (value) => ({ value, origin: 'file' as const, locate: () => ({ file: 'config.yaml' }) }),
  );
  return loadSnapshot({ documents, problems: [] }, { readSecret: skipSecrets });
}

/** One replica's chain in this process, on a clock that the test moves. */
export async function openRig(resources: Parameters<typeof load>[0], { store, time }: TimedStore = openMemoryStore()) {
  const writeBacks: Record<string, number> = {};
  const unbilled: Record<string, number> = {};
  const replica = createReplica({
    onWriteBack: (result, units) => (writeBacks[result] = (writeBacks[result] ?? 0) + units),
    onUnbilled: (reason, units) => (unbilled[reason] = (unbilled[reason] ?? 0) + units),
    store,
    clock: () => time.nowMs,
    log: silentLog,
    cipher: new SecretCipher(),
    trustedHops: 0,
    storeStaleMs: Infinity,
  });
  await replica.follower.sync();
  let chain = new Chain(load(resources), replica);

  async function call({ claims, consumer, cost, headers, dryRun }: Call = {}) {
    const request = {
      ...{ method: 'GET', scheme: 'https', host: 'api.example.com', target: '/things', body: '' },
      ...{ peer: '192.0.2.1', principal: '', context: new Map() },
      headers: new Map(Object.entries({ ...(cost !== undefined && { 'x-cost': String(cost) }), ...headers })),
    };
    const standIn = consumer
      ? { authenticator: 'keys', consumer }
      : { authenticator: 'sso', claims: { sub: 'alice', ...claims } };
    const decision = await chain.check(request, { standIn, dryRun });
    const answered: Record<string, string | undefined> = Object.fromEntries(decision.headers);
    return {
      decision,
      status: decision.status,
      code: decision.code,
      headers: answered,
      remaining: Number(answered['x-ratelimit-remaining']),
      reset: Number(answered['x-ratelimit-reset']),
      retryAfter: answered['retry-after'] === undefined ? undefined : Number(answered['retry-after']),
      used: Object.fromEntries(decision.usages.map(({ limit, used }) => [limit.name, used])),
      ticket: decision.ticket!,
    };
  }

  return {
    store,
    time,
    call,
    chain: () => chain,
    rateLimit: (...args: Parameters<Chain['rateLimit']>) => chain.rateLimit(...args),
    meter: replica.meter,
    ticketKey: () => replica.follower.ticketKey!,
    /** Units admitted without the store, by what became of them. */
    writeBacks,
    /** Units that may be missing from a history, by the reason. */
    unbilled,
    /** The statuses of several calls, one after another. */
    async statuses(count: number, how?: Call) {
      const statuses = [];
      while (statuses.length < count) statuses.push((await call(how)).status);
      return statuses;
    },
    /** Each limit's usage, by a call that costs nothing. */
    used: async (how?: Call) => (await call({ ...how, cost: 0 })).used,
    advance: (ms: number) => void (time.nowMs += ms),
    reload: (next: Parameters<typeof load>[0] | ReturnType<typeof load>) =>
      void (chain = new Chain(Array.isArray(next) ? load(next) : next, replica)),
    /** Without a `code`, the client hung up. */
    settle: (ticket: string, code?: number, headers: Record<string, string> = {}) =>
      chain.settle([{ ticket, response: code ? { code, headers: new Map(Object.entries(headers)) } : undefined }]),
    settleAll: (completions: Parameters<Chain['settle']>[0]) => chain.settle(completions),
  };
}
