import { createHmac, hash, randomBytes, randomUUID } from 'node:crypto';
import { Chain } from '../../../src/admission/chain.js';
import { loadSnapshot } from '../../../src/policy/load.js';
import { createReplica } from '../../../src/admission/replica.js';
import { KeySets } from '../../../src/authn/keys/key-sets.js';
import { revocationId, revocationRow } from '../../../src/authn/revocation.js';
import { parseDocuments } from '../../../src/config/yaml/parse.js';
import { consumerRow } from '../../../src/registry/consumer-row.js';
import { SecretCipher } from '../../../src/consumers/secret-cipher.js';
import { createMemoryStore } from '../../../src/store/memory/memory-store.js';
import { StoreUnavailableError } from '../../../src/store/store.js';
import { onCleanup } from '../../support/cleanup.js';
import { randomSecret, signToken } from '../../support/jwt.js';
import { configText, resource } from '../../support/resources.js';

/** Where each bench's clock starts, in seconds. */
export const T0 = 1_800_000_000;
export const SECRET = randomSecret();
export const TIMES = { iat: T0, exp: T0 + 3600 };

export const sha256 = (text) => hash('sha256', text);
export const encryptionKey = () => randomBytes(32).toString('base64');
export const sign = (claims = {}, secret = SECRET, header = {}) => signToken(secret, { ...TIMES, ...claims }, header);

/** Signs the claims exactly as they are written, which a JWT library would not. */
export function signText(claims: string, secret = SECRET, header = '{"alg":"HS256"}') {
  const input = [header, claims].map((part) => Buffer.from(part).toString('base64url')).join('.');
  return `${input}.${createHmac('sha256', secret).update(input).digest('base64url')}`;
}

export function jwtAuthenticator(jwt = {}, name = 'sso', rest = {}) {
  return resource('Authenticator', name, {
    jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] }, ...jwt },
    ...rest,
  });
}

/** The real chain on the in-process store, with a clock to move and a store that can be taken down or held up. */
export async function createBench(resources, secrets = {}, { storeStaleMs = 3_600_000, services = {} } = {}) {
  let nowMs = T0 * 1000;
  const clock = () => nowMs;
  const errors = [];
  const log = { info() {}, warn() {}, error: (fields) => void errors.push(fields.cause) };
  const cipher = new SecretCipher(encryptionKey());

  const memory = createMemoryStore(clock);
  const link = { up: true, takesWrites: true, lookUps: 0, held: undefined };
  const over = (part) =>
    new Proxy(part, {
      get:
        (target, name) =>
        async (...args) => {
          if (!link.up) throw new StoreUnavailableError('it is down');
          const reply = await target[name](...args);
          if (name !== 'lookUp') return reply;
          link.lookUps++;
          await link.held;
          return reply;
        },
    });
  const store = { ...memory, shared: true, isUp: () => link.up && link.takesWrites, records: over(memory.records) };
  const replica = createReplica({ store, clock, log, cipher, trustedHops: 0, storeStaleMs });
  const keySets = new KeySets({ clock, log, ...services });
  onCleanup(() => keySets.run([]));

  let chain: Chain;
  /** Without a policy of its own, a configuration gets one that lists every authenticator. */
  async function load(list, values = secrets) {
    const authenticators = list.filter(({ kind }) => kind === 'Authenticator').map(({ metadata }) => metadata.name);
    const hasPolicy = list.some(({ kind }) => kind === 'AdmissionPolicy');
    const all = hasPolicy ? list : [...list, resource('AdmissionPolicy', 'api', { authenticators })];
    const readSecret = ({ env, file }) => Buffer.from({ SECRET, ...values }[env ?? file]);
    const options = { readSecret, keySets, earlier: chain?.snapshot };
    chain = new Chain(loadSnapshot(parseDocuments(configText(all), 'bench.yaml'), options), replica);
    await keySets.run(chain.snapshot.remoteKeySets);
  }
  await load(resources);
  await replica.follower.sync();

  async function write(table, row) {
    await memory.records.write(table, [row]);
    await replica.follower.sync();
  }
  const send = ({ target = '/', headers = {}, body = '', peer = '192.0.2.1' }) =>
    chain.check({
      ...{ method: 'GET', scheme: 'https', host: 'api.example.com', peer, principal: '' },
      ...{ target, body, headers: new Map(Object.entries(headers)), context: new Map() },
    });
  const check = async (token, target = '/') => send({ target, headers: { authorization: `Bearer ${await token}` } });

  return {
    ...{ link, errors, cipher, replica, load, write, send, check },
    code: async (token, target = '/') => (await check(token, target)).code,
    detail: async (token) => (await check(token)).denial?.detail,
    /** Sets the clock to this long after `T0`. */
    at: (ms) => void (nowMs = T0 * 1000 + ms),
    /** Stores a consumer, with `keys` for the authenticator `keys` and `secrets` for `apps`. */
    putConsumer(id, { keys = [], secrets = [], ...fields } = {}) {
      const encrypt = (secret) => cipher.encrypt(Buffer.from(secret), { consumerId: id, authenticator: 'apps' });
      const record = {
        ...{ id, since: new Date(nowMs).toISOString(), suspended: false, scopes: [], attributes: {} },
        apiKeys: keys.map((key) => ({ id: randomUUID(), authenticator: 'keys', sha256: sha256(key) })),
        signingSecrets: secrets.map((one) => ({ id: randomUUID(), authenticator: 'apps', encrypted: encrypt(one) })),
        ...fields,
      };
      return write('consumers', consumerRow(record));
    },
    async revoke(what, expiresAt = undefined) {
      const target = { authenticator: 'sso', ...what };
      const id = revocationId(target);
      await write('revocations', revocationRow({ ...target, id, revokedAt: new Date(nowMs).toISOString(), expiresAt }));
      return id;
    },
  };
}

export const iso = (msAfterStart) => new Date(T0 * 1000 + msAfterStart).toISOString();
