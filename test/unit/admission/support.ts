import { Chain, type CheckOptions } from '../../../src/admission/chain.js';
import { loadSnapshot } from '../../../src/policy/load.js';
import { createReplica } from '../../../src/admission/replica.js';
import type { RawRequest } from '../../../src/http/request.js';
import { silentLog } from '../../../src/common/log.js';
import { parseDocuments } from '../../../src/config/yaml/parse.js';
import { localSecrets } from '../../../src/config/secrets.js';
import { SecretCipher } from '../../../src/consumers/secret-cipher.js';
import { createMemoryStore } from '../../../src/store/memory/memory-store.js';
import { randomSecret, signToken } from '../../support/jwt.js';
import { configText, resource } from '../../support/resources.js';

export const START_MS = Date.parse('2026-01-05T13:00:00Z');
const SECRET = randomSecret();

export const policy = (name: string, spec: object = {}) => resource('AdmissionPolicy', name, spec);
export const open = (name: string, spec: object = {}) => policy(name, { authenticators: ['anonymous'], ...spec });

export const authenticator = (name: string, spec: object = {}, jwt: object = {}) =>
  resource('Authenticator', name, {
    jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] }, ...jwt },
    ...spec,
  });

export const tokenFor = (claims: object = {}) =>
  signToken(SECRET, { iat: START_MS / 1000, exp: START_MS / 1000 + 3600, ...claims });

export const load = (config: object[]) =>
  loadSnapshot(parseDocuments(configText(config), 'test.yaml'), { readSecret: localSecrets({ SECRET }) });

export interface Call extends Partial<Omit<RawRequest, 'headers' | 'context'>> {
  headers?: Record<string, string>;
  context?: Record<string, string>;
  token?: string;
}

export function rawRequest(target: string, { headers, context, token, ...rest }: Call = {}): RawRequest {
  return {
    method: 'GET',
    scheme: 'https',
    host: 'api.example.com',
    target,
    headers: new Map(Object.entries({ ...(token && { authorization: `Bearer ${token}` }), ...headers })),
    body: '',
    peer: '192.0.2.1',
    principal: '',
    context: new Map(Object.entries(context ?? {})),
    ...rest,
  };
}

/** A chain on the in-process store, with a clock that only `advance` moves. */
export function chainOf(config: object[], trustedHops = 0) {
  let nowMs = START_MS;
  const clock = () => nowMs;
  const store = createMemoryStore(clock);
  const replica = createReplica({
    store,
    clock,
    log: silentLog,
    cipher: new SecretCipher(),
    trustedHops,
    storeStaleMs: 0,
  });
  const chain = new Chain(load(config), replica);
  return {
    advance: (ms: number) => (nowMs += ms),
    async check(target = '/', call?: Call, options?: CheckOptions) {
      const decision = await chain.check(rawRequest(target, call), options);
      return Object.assign(decision, {
        names: decision.policies.map(({ name }) => name),
        sent: Object.fromEntries(decision.headers),
        upstream: Object.fromEntries(decision.upstreamHeaders),
      });
    },
  };
}
