import { describe, expect, test } from 'vitest';
import { describeDecision } from '../../../src/explain/decision.js';
import { resource } from '../../support/resources.js';
import { failureOf, SECRET } from '../testing/support.js';
import { authenticator, chainOf, load, policy, tokenFor } from './support.js';

const [ada, bob] = [await tokenFor({ sub: 'ada' }), await tokenFor({ sub: 'bob' })];
const base64 = (text: string) => Buffer.from(text).toString('base64');
const basic = (pair: string) => ({ authorization: `Basic ${base64(pair)}` });
const BEARER = { header: 'authorization', scheme: 'Bearer' };

const configFor = (credentials: object[], spec = {}) => [
  authenticator('sso', { credentials }),
  policy('api', { authenticators: ['sso', 'anonymous'], ...spec }),
];

/** Gives the caller's id, or else the code of the answer. */
async function outcome(config: object[], headers: Record<string, string>, target = '/') {
  const decision = await chainOf(config).check(target, { headers });
  return decision.identity?.id ?? decision.code;
}

describe('basicAuth', () => {
  test.each([
    ['Username', basic(`${ada}:`), 'ada'],
    ['Username', basic(`${ada}:any:thing`), 'ada'],
    ['Username', { authorization: `bASIC  ${base64(`${ada}:`).replace(/=+$/, '')}` }, 'ada'],
    ['Password', basic(`zoë:${ada}`), 'ada'],
    ['Password', basic(`:${ada}`), 'ada'],
    ['Password', basic(`${ada}:`), 'missing_credentials'],
    ['Username', basic(ada), 'invalid_token'],
    ['Username', { authorization: `Basic ${ada}:` }, 'invalid_token'],
    ['Username', { authorization: 'Basic' }, 'invalid_token'],
    ['Username', { authorization: `Bearer ${ada}` }, 'missing_scheme'],
    ['Username', { authorization: `Basic ${base64(`${ada}:`)},Basic ${base64(`${bob}:`)}` }, 'invalid_request'],
  ])('%s (%#)', async (basicAuth, headers, expected) => {
    expect(await outcome(configFor([{ basicAuth }]), headers)).toBe(expected);
  });

  test('shares the header with a bearer token and a bare one', async () => {
    const config = configFor([
      BEARER,
      { header: 'authorization' },
      { basicAuth: 'Username' },
      { basicAuth: 'Password' },
    ]);
    for (const headers of [
      basic(`${ada}:`),
      basic(`:${ada}`),
      { authorization: `Bearer ${ada}` },
      { authorization: ada },
    ])
      expect(await outcome(config, headers)).toBe('ada');
  });

  test('reads the header that is named', async () => {
    const config = configFor([{ header: 'X-Auth', basicAuth: 'Password' }]);
    expect(await outcome(config, { 'x-auth': `Basic ${base64(`:${ada}`)}` })).toBe('ada');
  });
});

test.each([
  [{ cookie: 'a', basicAuth: 'Username' }, 'not cookie and basicAuth together'],
  [{ ...BEARER, basicAuth: 'Username' }, 'is always Basic'],
  [{ bodyField: 'key', strip: true }, 'cannot go with bodyField'],
  [{ strip: true }, 'needs exactly one of'],
])('%j does not load', (location, message) => {
  expect(() => load(configFor([location]))).toThrow(message);
});

describe('cookies in pieces', () => {
  const [head, tail] = [ada.slice(0, 30), ada.slice(30)];
  const twelve = Array.from({ length: 12 }, (_, i) => `s.${i}=${i < 11 ? ada[i] : ada.slice(11)}`);

  test.each([
    ['in the order of their numbers', twelve.toSorted().join('; '), 'ada'],
    ['with quotes, beside emptied ones', `s=; s.0="${head}"; s.1="${tail}"; s.2=`, 'ada'],
    ['yield to a whole cookie', `s.0=${head}; s.1=${tail}; s=${bob}`, 'bob'],
    ['with a gap', `s.0=${head}; s.2=${tail}`, 'invalid_token'],
    ['without the first', `s.1=${ada}`, 'invalid_token'],
    ['with one twice', `s.0=${head}; s.1=${tail}; s.1=x`, 'invalid_request'],
    ['are not found under other names', 's.sig=x; s.0a=x; xs.0=x', 'ok'],
  ])('%s', async (_, cookie, expected) => {
    expect(await outcome(configFor([{ cookie: 's' }]), { cookie })).toBe(expected);
  });
});

describe('multipleCredentials', () => {
  const first = (name: string, ...authenticators: string[]) =>
    policy(name, { authenticators, multipleCredentials: 'First' });
  const authenticators = [
    authenticator('tokens'),
    authenticator('sessions', { credentials: [{ cookie: 's' }] }),
    authenticator('both', { credentials: [{ cookie: 's' }, BEARER] }),
    resource('Authenticator', 'keys', { apiKey: {} }),
  ];
  const sent = { authorization: `Bearer ${ada}`, cookie: `s=${bob}` };

  test.each([
    ['follows the list', [first('a', 'tokens', 'sessions')], 'ada'],
    ['follows the list, past anonymous', [first('a', 'anonymous', 'sessions', 'tokens')], 'bob'],
    ["follows one authenticator's locations", [first('a', 'both')], 'bob'],
    ['follows the first policy by name', [first('b', 'sessions', 'tokens'), first('a', 'tokens', 'sessions')], 'ada'],
    ['passes over a policy with no list', [policy('a'), first('b', 'tokens', 'sessions')], 'ada'],
    ['gives a token no turn with API keys', [first('a', 'keys', 'sessions', 'tokens')], 'bob'],
    [
      'needs every policy to agree',
      [first('a', 'tokens', 'sessions'), policy('b', { authenticators: ['tokens', 'sessions'] })],
      'invalid_request',
    ],
  ])('%s', async (_, policies, expected) => {
    expect(await outcome([...authenticators, ...policies], sent)).toBe(expected);
  });

  test.each([
    [{ authorization: 'Bearer x' }, 'invalid_token'],
    [{ authorization: 'Bearer' }, 'invalid_token'],
    [{ authorization: `Bearer ${ada},Bearer ${ada}` }, 'invalid_request'],
    [{ authorization: 'Digest a=1' }, 'bob'],
    [{ cookie: 's=x; s=y' }, 'ada'],
  ])('only the first is judged (%#)', async (change, expected) => {
    const config = [...authenticators, first('a', 'tokens', 'sessions', 'anonymous')];
    expect(await outcome(config, { ...sent, ...change })).toBe(expected);
  });
});

describe('strip', () => {
  const credentials = [BEARER, { cookie: 's' }, { query: 'the key' }].map((place) => ({ ...place, strip: true }));
  const headers = { authorization: `Bearer ${ada}`, cookie: `a=1; s=${bob}` };

  test('clears the locations that were not checked too', async () => {
    const { check } = chainOf(configFor(credentials, { multipleCredentials: 'First' }));
    expect(await check('/?the+key=x&b&the%20key=y', { headers })).toMatchObject({
      removedHeaders: ['authorization'],
      upstream: { cookie: 'a=1' },
      strippedQuery: { target: '/?b', removed: ['the+key', 'the%20key'] },
    });
  });

  test('leaves to a policy the headers that it sets or removes', async () => {
    const upstreamHeaders = { set: { authorization: "'Bearer internal'" }, remove: ['cookie'] };
    const { check } = chainOf(configFor(credentials, { multipleCredentials: 'First', upstreamHeaders }));
    const { upstream, removedHeaders } = await check('/', { headers });
    expect([upstream, removedHeaders]).toEqual([{ authorization: 'Bearer internal' }, ['cookie']]);
  });
});

test.each([
  ['Basic', '/', basic(`${ada}:`)],
  ['pieces', '/', { cookie: `s.0=${ada.slice(0, 50)}; s.1=${ada.slice(50)}` }],
  ['an encoded parameter', `/?key=${ada.replaceAll('.', '%2E')}`, {}],
])('explain hides a credential that came in %s', async (_, target, headers) => {
  const set = { 'x-copy': 'request.headers', 'x-target': `'${target}'` };
  const config = configFor([{ basicAuth: 'Username' }, { cookie: 's' }, { query: 'key' }], {
    upstreamHeaders: { set },
  });
  const decision = await chainOf(config).check(target, { headers }, { trace: true });
  const text = JSON.stringify(describeDecision(decision, load(config)));
  expect(decision.identity?.id).toBe('ada');
  expect(text).toContain('[redacted]');
  for (const secret of [ada.slice(0, 20), ada.slice(-20), base64(ada).slice(0, 20)]) expect(text).not.toContain(secret);
});

test('a Test sees what the upstream gets, and both challenges', async () => {
  const config = [
    authenticator('sso', {
      credentials: [BEARER, { basicAuth: 'Password' }, { query: 'key', strip: true }, { cookie: 's', strip: true }],
    }),
    policy('api', { authenticators: ['sso'], multipleCredentials: 'First' }),
  ];
  const run = (step: object) => failureOf([step], { env: { SECRET } }, config);
  const step = {
    request: { path: '/?z&key=$TOKEN&a=1', headers: { cookie: 'a=1; s.0=x' } },
    token: { secret: SECRET, claims: { sub: 'ada', exp: 2e9 } },
  };
  expect(await run({ ...step, expect: { upstreamPath: '/?z&a=1', upstreamHeaders: { cookie: 'a=1' } } })).toBe('');
  expect(await run({ ...step, expect: { upstreamPath: '/' } })).toContain('/?z&a=1');
  const challenges = 'Bearer realm="tollgate", Basic realm="tollgate", charset="UTF-8"';
  expect(await run({ request: { path: '/' }, expect: { headers: { 'www-authenticate': challenges } } })).toBe('');
});
