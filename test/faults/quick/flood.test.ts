import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { audit } from '../audit.js';
import { startTraffic } from '../traffic.js';
import { inParallel, randomSecret, resource, signToken, tally, unsignedToken } from '../../support/index.js';
import { expectUndisturbed, startPatientStack } from '../support.js';

const SECRET = randomSecret();
const [FLOOD, LIMIT] = [1500, 40];
const CONFIG = [
  resource('Authenticator', 'sso', { jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } } }),
  resource('AdmissionPolicy', 'api', {
    match: [{ paths: ['/api'] }],
    authenticators: ['sso', 'traffic-keys'],
    quota: { limits: [{ name: 'day', limit: LIMIT, window: '1d' }] },
  }),
];

test('a flood of made-up keys, and of forgeries in her name, costs a known caller nothing', async () => {
  const stack = await startPatientStack({ config: CONFIG, env: { SECRET } });
  const genuine = await signToken(SECRET);
  const [header, claims] = genuine.split('.');
  const fakes = [
    () => `tgk_${randomUUID()}`,
    () => `${header}.${claims}.${Buffer.from(randomUUID().slice(4)).toString('base64url')}`,
    () => `tgk_${randomUUID()}`,
    () => unsignedToken({ jti: randomUUID() }),
  ];
  const statusOf = async (token) => (await stack.request('/api', { token })).status;
  const traffic = await startTraffic(stack, { perSecond: 50, kinds: ['local', 'deny', 'key', 'once'] });

  const own = [];
  const flood = await inParallel(FLOOD, 20, async (i) => {
    if (i % 25 === 0) own.push(await statusOf(genuine));
    return statusOf(fakes[i % fakes.length]());
  });
  const record = await traffic.stop();

  expect(tally(flood)).toEqual({ 401: FLOOD });
  expect(tally(own)).toEqual({ 200: LIMIT, 429: FLOOD / 25 - LIMIT });
  expectUndisturbed(record);
  await audit(record, stack.redis.client);
  expect(await stack.tollgate.metric('tollgate_quota_fallbacks_total')).toBe(0);
  expect(await stack.redis.client.dbsize(), 'keys in Redis').toBeLessThan(2 * record.length + 50);
});
