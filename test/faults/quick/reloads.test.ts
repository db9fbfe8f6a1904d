import { expect, test } from 'vitest';
import { audit } from '../audit.js';
import { startTraffic, TRAFFIC_CONFIG } from '../traffic.js';
import { eventually, inParallel, randomSecret, resource, signToken } from '../../support/index.js';
import { expectUndisturbed, startPatientStack } from '../support.js';

const SECRET = randomSecret();
const BASE_LIMIT = 1_000_000;
const match = [{ paths: ['/whole'] }];

/** Each phase of the chain shows the version, and takes it from another resource. */
const version = (n: number, mistake = {}) => [
  resource('Authenticator', 'sso', {
    jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } },
    defaultPlan: `v${n}`,
  }),
  resource('Plan', `v${n}`, { limits: [{ name: 'day', limit: BASE_LIMIT + n, window: '1d' }] }),
  resource('AdmissionPolicy', 'first', {
    match,
    authenticators: ['sso'],
    upstreamHeaders: { set: { 'x-plan': 'identity.plan', 'x-first': `'v${n}'` } },
  }),
  resource('AdmissionPolicy', 'second', {
    match,
    // Reading the quota puts this after the wait for Redis.
    upstreamHeaders: { set: { 'x-second': `quota.day.used > 0 ? 'v${n}' : ''` } },
    ...mistake,
  }),
];
const MISTAKES = [{ validatons: [] }, { validations: [{ expression: '1 +' }] }, { authenticators: ['missing'] }];

test('through good and bad reloads, each request sees one whole configuration and no count is lost', async () => {
  const stack = await startPatientStack({ config: version(0), env: { SECRET } });
  const { tollgate } = stack;
  const token = await signToken(SECRET);
  const traffic = await startTraffic(stack);

  const seen: { versions: string[]; used: number }[] = [];
  let asking = true;
  const lanes = inParallel(4, 4, async () => {
    while (asking && seen.length < 50_000) {
      const { json, headers } = await stack.request('/whole', { token });
      const limit = Number(headers['x-ratelimit-limit']);
      const shown = ['x-plan', 'x-first', 'x-second'].map((name) => json?.headers?.[name]?.[0]);
      const used = limit - Number(headers['x-ratelimit-remaining']);
      seen.push({ versions: [...new Set([...shown, `v${limit - BASE_LIMIT}`])], used });
    }
  });
  async function load(config: object[], successful: number) {
    tollgate.writeConfig([...TRAFFIC_CONFIG, ...config]);
    await tollgate.signal('SIGHUP');
    await eventually(async () => (await tollgate.metric('tollgate_config_last_reload_successful')) === successful);
    const enough = seen.length + 12;
    await eventually(() => seen.length >= enough);
  }

  const good = [0];
  await eventually(() => seen.length > 0);
  for (let n = 1; n <= 6; n++) {
    await load(version(100 + n, MISTAKES[n % MISTAKES.length]), 0);
    await load(version(n), 1);
    good.push(n);
  }
  asking = false;
  await lanes;
  const record = await traffic.stop();

  expect(new Set(seen.map(({ versions }) => versions.join()))).toEqual(new Set(good.map((n) => `v${n}`)));
  expect(seen.map(({ used }) => used).sort((a, b) => a - b)).toEqual(seen.map((_, i) => i + 1));
  expectUndisturbed(record);
  await audit(record, stack.redis.client);
});
