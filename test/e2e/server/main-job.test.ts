import { credentials, Client, Metadata, status as GrpcStatus, type ServiceError } from '@grpc/grpc-js';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import {
  CLIENT_ADDRESS,
  eventually,
  extAuthzFilter,
  nowSeconds,
  randomSecret,
  resource,
  signToken,
  startEnvoy,
  startStack,
  unsignedToken,
  upstreamReply,
  type Envoy,
  type Stack,
} from '../../support/index.js';

const SECRET = randomSecret();
const route = (name: string, spec: object) =>
  resource('AdmissionPolicy', name, { match: [{ paths: [`/${name}/**`] }], authenticators: ['sso'], ...spec });
const limited = (limit: object) => ({ quota: { limits: [{ name: 'calls', limit: 1, ...limit }] } });

const config = [
  resource('Authenticator', 'sso', { jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } } }),
  route('api', {
    ...limited({ limit: 1000, window: '1h' }),
    upstreamHeaders: { set: { 'x-user-id': 'identity.id', 'x-empty': "''" }, remove: ['authorization'] },
  }),
  route('public', { authenticators: ['anonymous'] }),
  route('echo', { authenticators: ['anonymous'], respond: { json: '[request.headers.tag, request.json.n]' } }),
  route('sliding', limited({ window: '2s' })),
  route('bucket', limited({ window: '2s', algorithm: 'TokenBucket' })),
  route('odd', { authenticators: ['anonymous'], validations: [{ expression: 'false', status: 499 }] }),
  route('address', { authenticators: ['anonymous'], respond: { text: 'source.address' } }),
  route('rpc', limited({ window: '1h' })),
];

const FORGED = { 'X-User-Id': ['root', 'admin'], x_user_id: 'root', 'x-user_id': 'root', 'x-empty': 'forged' };
const identityHeaders = (echo: any) => Object.entries(echo.headers).filter(([name]) => /^x.user.id$/.test(name));

let stack: Stack;
const envoys: Record<string, Envoy> = {};

beforeAll(async () => {
  stack = await startStack({ config, env: { SECRET }, redis: true, args: ['--trusted-hops', '1'] });
  envoys['as shipped'] = stack.envoy;
  envoys['with raw headers and bodies'] = await startEnvoy({
    tollgate: stack.tollgate.ports.grpc,
    upstream: stack.upstream.port,
    edit: (envoy) =>
      Object.assign(extAuthzFilter(envoy), {
        encode_raw_headers: true,
        with_request_body: { max_request_bytes: 1024, pack_as_bytes: true },
      }),
  });
});

describe.each(['as shipped', 'with raw headers and bodies'])('Envoy %s', (name) => {
  const request: Envoy['request'] = (path, options) => envoys[name]!.request(path, options);

  test('a good token reaches the upstream with exactly one identity header', async () => {
    const { status, json } = await request('/api/things', { token: await signToken(SECRET), headers: FORGED });
    expect(status).toBe(200);
    expect(identityHeaders(json)).toEqual([['x-user-id', ['alice']]]);
    expect(json.headers['x-empty']).toEqual(['']);
    expect(json.headers.authorization).toBeUndefined();
  });

  test('a public route reaches it with none', async () => {
    const { status, json } = await request('/public', { headers: { ...FORGED, 'x-odd': '\xff\xfe' } });
    expect(status).toBe(200);
    expect(identityHeaders(json)).toEqual([]);
  });

  test('a line break in a claim adds no header', async () => {
    const { json } = await request('/api', { token: await signToken(SECRET, { sub: 'zoë\r\nx-admin: 1' }) });
    expect(json.headers['x-user-id']).toEqual(['zo%C3%AB%0D%0Ax-admin: 1']);
  });

  const invalid = /^Bearer realm="tollgate", error="invalid_token", error_description="[^"]+"$/;
  test.each([
    ['missing', () => undefined, 'missing_credentials', /^Bearer realm="tollgate"$/],
    ['forged', () => signToken(randomSecret()), 'invalid_token', invalid],
    ['expired', () => signToken(SECRET, { iat: nowSeconds() - 120, exp: nowSeconds() - 60 }), 'token_expired', invalid],
    ['unsigned', () => unsignedToken(), 'invalid_token', invalid],
  ])('a token that is %s gets 401', async (_, token, code, challenge) => {
    const calls = stack.upstream.calls();
    const { status, headers, json } = await request('/api', { token: await token() });
    expect(status).toBe(401);
    expect(json).toMatchObject({ status: 401, code });
    expect(headers['content-type']).toBe('application/problem+json');
    expect(headers['www-authenticate']).toMatch(challenge);
    expect(stack.upstream.calls()).toBe(calls);
  });

  test('two Authorization lines get 400', async () => {
    const authorization = [`Bearer ${await signToken(SECRET)}`, 'Bearer other'];
    expect((await request('/api', { headers: { authorization } })).json).toMatchObject({
      status: 400,
      code: 'invalid_request',
    });
  });

  test('a route without a policy gets 403', async () => {
    expect(await request('/other', { token: await signToken(SECRET) })).toMatchObject({
      status: 403,
      json: { code: 'no_policy' },
    });
  });
});

test('a rule reads the body only if Envoy sends it', async () => {
  const call = { headers: { tag: ['a', 'b'] }, json: { n: 7 } };
  expect(await envoys['with raw headers and bodies']!.request('/echo', call)).toMatchObject({
    status: 200,
    json: ['a,b', 7],
  });
  expect((await stack.request('/echo', call)).json.code).toBe('policy_error');
});

test("a rule's own status passes, though Envoy has no name for it", async () => {
  expect(await stack.request('/odd')).toMatchObject({ status: 499, json: { code: 'validation_failed' } });
});

test.each([
  [{}, CLIENT_ADDRESS],
  [{ 'x-forwarded-for': '198.51.100.7, 203.0.113.9' }, '203.0.113.9'],
  [{ 'x-forwarded-for': 'unknown' }, CLIENT_ADDRESS],
])('behind one trusted hop, %j comes from %s', async (headers, address) => {
  expect((await stack.request('/address', { headers })).body).toBe(address);
});

test("our rate-limit headers replace the upstream's", async () => {
  const headers = upstreamReply({ headers: { 'x-ratelimit-remaining': '5' } });
  const answer = await stack.request('/api', { token: await signToken(SECRET, { sub: 'bob' }), headers });
  expect(answer.headerValues('x-ratelimit-remaining')).toEqual(['999']);
});

test.concurrent.each(['/sliding', '/bucket'])(
  '%s gives 429 over the limit, and passes after Retry-After',
  async (path) => {
    const token = await signToken(SECRET);
    const answers = await Promise.all([stack.request(path, { token }), stack.request(path, { token })]);
    const [allowed, refused] = answers.sort((a, b) => a.status - b.status);
    expect(allowed.status).toBe(200);
    expect(refused).toMatchObject({
      status: 429,
      json: { code: 'quota_exceeded' },
      headers: { 'x-ratelimit-limit': '1', 'x-ratelimit-remaining': '0' },
    });
    expect(refused.headers['retry-after']).toMatch(/^[12]$/);
    // The wait itself is what is tested, and Redis's clock cannot be moved. A timer may fire a millisecond early.
    await sleep(Number(refused.headers['retry-after']) * 1000 + 2);
    expect((await stack.request(path, { token })).status).toBe(200);
  },
);

test('a gRPC caller over its limit sees RESOURCE_EXHAUSTED', async () => {
  const token = await signToken(SECRET);
  await stack.request('/rpc', { token });
  const client = new Client(`127.0.0.1:${stack.envoy.port}`, credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
  });
  onTestFinished(() => client.close());
  const metadata = new Metadata();
  metadata.set('authorization', `Bearer ${token}`);
  const same = (bytes: Buffer) => bytes;
  const error = await new Promise<ServiceError | null>((resolve) =>
    client.makeUnaryRequest('/rpc/Call', same, same, Buffer.alloc(0), metadata, resolve),
  );
  expect(error).toMatchObject({
    code: GrpcStatus.RESOURCE_EXHAUSTED,
    details: expect.stringContaining('quota_exceeded'),
  });
  expect((await stack.request('/rpc', { token })).headers['grpc-status']).toBeUndefined();
});

test("Envoy's access log names the caller and the code", async () => {
  await stack.request('/api/logged', { token: await signToken(SECRET, { sub: 'carol' }) });
  await eventually(() =>
    expect(stack.envoy.accessLog()).toContainEqual(
      expect.objectContaining({ path: '/api/logged', identity: 'carol', code: 'ok' }),
    ),
  );
});
