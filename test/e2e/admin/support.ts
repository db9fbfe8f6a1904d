import { hash, randomBytes } from 'node:crypto';
import { expect } from 'vitest';
import { eventually, resource, runCli, startRedis, startTollgate } from '../../support/index.js';
import type { CliOptions, Tollgate } from '../../support/index.js';

export const newEncryptionKey = () => randomBytes(32).toString('base64');

export const SSO_SECRET = 'a secret that only these tests use, long enough for HS256';
export const ENV = { SSO_SECRET, TOLLGATE_ENCRYPTION_KEY: newEncryptionKey() };

const route = (name: string, spec: object = {}) =>
  resource('AdmissionPolicy', name, { match: [{ paths: [`/${name}`] }], authenticators: [name], ...spec });

/** Each authenticator guards the path of its own name. */
export const CONFIG = [
  resource('Authenticator', 'keys', { apiKey: {} }),
  resource('Authenticator', 'pair', { apiKey: { prefix: 'two_', maxKeysPerConsumer: 2 } }),
  resource('Authenticator', 'apps', { jwt: { algorithms: ['HS256'], keys: { consumerClaim: 'sub' } } }),
  resource('Authenticator', 'sso', { jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SSO_SECRET' }] } } }),
  resource('Plan', 'free', {
    limits: [
      { name: 'hour', limit: 10, window: '1h' },
      { name: 'burst', algorithm: 'TokenBucket', limit: 1, burst: 20, window: '1d' },
      { name: 'month', algorithm: 'FixedWindow', limit: 100, window: 'month', anchor: 'Consumer' },
    ],
  }),
  resource('Plan', 'pro', { limits: [{ name: 'hour', limit: 1000, window: '1h' }] }),
  resource('Consumer', 'declared', { plan: 'pro' }),
  route('keys', { upstreamHeaders: { set: { 'x-id': 'identity.id' } } }),
  route('pair', { quota: { limits: [{ name: 'per_path', limit: 1000, window: '1h', key: 'request.path' }] } }),
  route('apps'),
  route('sso'),
];

/** Calls the admin API, and gives the JSON of an answer that must be a success. */
export async function succeed(tollgate: Tollgate, method: string, path: string, json?: unknown) {
  const answer = await tollgate.admin(method, path, json);
  expect(answer.status, answer.body).toBeLessThan(300);
  return answer.json;
}

/** Creates a consumer, and gives `{id, key}` of its first key. */
export async function consumerWithKey(tollgate: Tollgate, id: string, spec: object = {}) {
  await succeed(tollgate, 'PUT', `/v1/consumers/${id}`, spec);
  return succeed(tollgate, 'POST', `/v1/consumers/${id}/keys`, { authenticator: 'keys' });
}

/** `ok`, or the code of the denial. */
export async function outcome(tollgate: Tollgate, path: string, token: string): Promise<string> {
  const answer = await tollgate.check(path, { token });
  return answer.allowed ? 'ok' : answer.json.code;
}

export function cli(tollgate: Tollgate, args: string[], options: CliOptions = {}) {
  const env = { TOLLGATE_ADMIN_URL: tollgate.adminUrl, TOLLGATE_ADMIN_TOKEN: tollgate.adminToken };
  return runCli(args, { ...options, env: { ...env, NO_COLOR: undefined, FORCE_COLOR: undefined, ...options.env } });
}

export const asLines = (records: object[]) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

export const parseLines = (text: string) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

export const sha256 = (text: string) => hash('sha256', text);

export async function exported(tollgate: Tollgate): Promise<string> {
  const headers = { authorization: `Bearer ${tollgate.adminToken}` };
  return (await fetch(`${tollgate.adminUrl}/v1/export`, { headers })).text();
}

/** Waits for the audit line that has these fields. */
export function audited(tollgate: Tollgate, fields: object) {
  return eventually(() =>
    expect(tollgate.logs()).toContainEqual(expect.objectContaining({ msg: 'admin audit', ...fields })),
  );
}

/** Two replicas on one Redis. */
export async function startPair() {
  const redis = await startRedis();
  const start = () => startTollgate({ config: CONFIG, env: ENV, redis });
  return { redis, one: await start(), two: await start() };
}
