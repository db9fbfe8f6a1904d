import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import {
  AuthorizationService,
  CheckRequest,
  CheckResponse,
} from '../../../src/gen/envoy/service/auth/v3/external_auth.js';
import {
  checkClient,
  checkRequest,
  nowSeconds,
  randomSecret,
  readCheckResponse,
  resource,
  signToken,
  startTollgate,
  unsignedToken,
  type Tollgate,
} from '../../support/index.js';

// Fixed, as are the claims, so that a seed always gives the same bytes.
const SECRET = 'the secret of this test alone, long enough for HS256';
const TIMES = { iat: 1_700_000_000, exp: 4_000_000_000 };
const SUBJECTS = ['alice', 'zoë\r\nx-admin: 1', ' %\0\ud800 '];

const good = await Promise.all(SUBJECTS.map((sub) => signToken(SECRET, { ...TIMES, sub })));
const bad = [
  await signToken(randomSecret(), TIMES),
  await signToken(SECRET, { ...TIMES, exp: nowSeconds() - 60 }),
  unsignedToken(TIMES),
  good[0]!.replace(/[^.]+$/, ''),
  good[0]!.replace(/\.[^.]+\./, `.${Buffer.from(JSON.stringify({ ...TIMES, sub: 'root' })).toString('base64url')}.`),
];

/** Each puts a caller's text wherever an answer can hold some. */
const config = [
  resource('Authenticator', 'sso', {
    credentials: [
      { header: 'authorization', scheme: 'Bearer' },
      { cookie: 'token' },
      { query: 'token' },
      { bodyField: 'token' },
    ],
    jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } },
  }),
  resource('AdmissionPolicy', 'all', {
    authenticators: ['sso'],
    variables: [{ name: 'text', expression: "request.path + (has(request.headers.tag) ? request.headers.tag : '')" }],
    validations: [{ expression: 'false', messageExpression: 'variables.text' }],
    validationActions: ['Warn'],
    auditAnnotations: [{ key: 'text', valueExpression: 'variables.text' }],
    quota: {
      limits: [{ name: 'calls', limit: 1_000_000, window: '1h', key: '[source.address, variables.text]' }],
      headers: ['XRateLimit', 'PerLimit', 'IETFDraft10'],
    },
    upstreamHeaders: { set: { 'x-user-id': 'identity.id', 'x-text': '[variables.text, source.principal]' } },
  }),
  resource('AdmissionPolicy', 'echo', {
    match: [{ paths: ['/echo/**'] }],
    respond: { json: '[request.body, request.context]', headers: { 'x-text': 'variables.text' } },
    variables: [{ name: 'text', expression: 'request.scheme + request.path' }],
  }),
  resource('AdmissionPolicy', 'refuse', {
    match: [{ paths: ['/refuse/**'] }],
    validations: [{ expression: 'false', messageExpression: 'request.path', status: 401 }],
  }),
];

let tollgate: Tollgate;
let grpc: ReturnType<typeof checkClient>['grpc'];
beforeAll(async () => {
  tollgate = await startTollgate({ config, env: { SECRET }, args: ['--trusted-hops', '1', '--decision-log', 'all'] });
  ({ grpc } = checkClient(tollgate.ports.grpc));
});

/** An RPC error rejects. */
const send = (bytes: Uint8Array) =>
  new Promise<CheckResponse>((resolve, reject) =>
    grpc.makeUnaryRequest(
      AuthorizationService.check.path,
      Buffer.from,
      CheckResponse.decode,
      bytes,
      (error, response) => (error ? reject(error) : resolve(response!)),
    ),
  ).then(readCheckResponse);

const encode = (request: CheckRequest) => CheckRequest.encode(request).finish();

const odd = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 8 }),
  fc.constantFrom('\r\nx-admin: 1', '\0', '"\\', '%', '%0d%0a', '%C3%A9', '/../', ',', '__proto__', 'a'.repeat(33_000)),
);
const mostly = (...usual: string[]) => fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...usual) }, odd);
const credential = fc.record({
  place: fc.constantFrom('header', 'cookie', 'query', 'body'),
  token: fc.oneof({ weight: 3, arbitrary: fc.constantFrom(...good) }, fc.constantFrom(...bad), odd),
});
const headerNames = mostly('tag', 'tag', 'x_user_id', 'x-forwarded-for', 'content-type', 'content-length', 'cookie');

const requests = fc
  .record({
    method: mostly('GET', 'POST'),
    host: mostly('api.example.com', '[::1]:80'),
    scheme: mostly('https'),
    path: fc.tuple(mostly('/', '/echo/', '/refuse/'), mostly('', 'a%22%20%F0%9F%98%80', 'a;b//c')),
    headers: fc.array(fc.tuple(headerNames, fc.oneof(odd, fc.ipV6())), { maxLength: 3 }),
    credentials: fc.array(credential, { maxLength: 2 }),
    body: mostly('', '{}'),
    peer: mostly('192.0.2.1', '2001:db8::1'),
    principal: mostly(''),
    raw: fc.boolean(),
  })
  .map(({ credentials, peer, principal, raw, ...parts }) => {
    let { body } = parts;
    let path = `${parts.path.join('')}?`;
    const headers = [...parts.headers];
    for (const { place, token } of credentials) {
      if (place === 'header') headers.push(['authorization', `Bearer ${token}`]);
      else if (place === 'cookie') headers.push(['cookie', `token=${token}`]);
      else if (place === 'query') path += `&token=${token}`;
      else body = JSON.stringify({ token });
    }
    const content = raw
      ? {
          headerMap: { headers: headers.map(([key, value]) => ({ key, rawValue: Buffer.from(value, 'latin1') })) },
          rawBody: Buffer.from(body),
        }
      : { headers: new Map(headers), body };
    const http = { method: parts.method, host: parts.host, scheme: parts.scheme, path, ...content };
    const source = { address: { socketAddress: { address: peer } }, principal };
    return encode(CheckRequest.fromPartial({ attributes: { source, request: { http } } }));
  });

/** Holds one answer to what Envoy and the upstream rely on, and gives its kind. */
async function judge(bytes: Uint8Array): Promise<string> {
  const { allowed, status, json, metadata, removedHeaders, upstreamHeaders, response } = await send(bytes);
  const { okResponse: ok, deniedResponse: denied } = response;
  const headers = [ok?.headers, ok?.responseHeadersToAdd, denied?.headers].flatMap((list) => list ?? []);
  for (const { header } of headers) {
    expect(header!.key).toMatch(/^[-a-z]+$/);
    expect(header!.value).toMatch(/^(?! )[ -~]*(?<! )$/);
  }
  expect(headers.reduce((sum, { header }) => sum + header!.value.length, 0)).toBeLessThan(60 * 1024);
  for (const name of removedHeaders) expect(name).toMatch(/^[-_a-z]+$/);

  if (metadata.code !== 'ok') {
    expect(allowed).toBe(false);
    expect(json).toMatchObject({ status, code: metadata.code });
    return metadata.code;
  }
  const signer = good.findIndex((token) => Buffer.from(bytes).includes(token) && isSubjectOf(token, metadata.identity));
  expect(signer, 'admitted with no valid credential').not.toBe(-1);
  if (allowed) expect(Object.keys(upstreamHeaders)).toContain('x-user-id');
  return allowed ? 'allow' : 'respond';
}

/** Protobuf carries text as UTF-8, in which half a surrogate pair becomes U+FFFD. */
const isSubjectOf = (token: string, identity: string) =>
  Buffer.from(SUBJECTS[good.indexOf(token)]!).toString() === identity;

async function judgeAll(messages: Uint8Array[]): Promise<string[]> {
  const kinds: string[] = [];
  for (let i = 0; i < messages.length; i += 50)
    kinds.push(...(await Promise.all(messages.slice(i, i + 50).map(judge))));
  expect(tollgate.process.stdout).not.toContain('internal error');
  return [...new Set(kinds)];
}

test('any check gets a sound answer, and only a valid credential is admitted', async () => {
  expect(await judgeAll(fc.sample(requests, { seed: 3, numRuns: 1500 }))).toEqual(
    expect.arrayContaining([
      ...['allow', 'respond', 'invalid_request', 'ambiguous_path', 'missing_credentials'],
      ...['invalid_token', 'token_expired', 'validation_failed', 'policy_error'],
    ]),
  );
});

test('so does one whose bytes were changed on the way', async () => {
  const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const damaged = fc.tuple(requests, changes).map(([whole, edits]) => {
    const bytes = whole.slice();
    for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
    return bytes;
  });
  expect(await judgeAll(fc.sample(damaged, { seed: 3, numRuns: 700 }))).toEqual(
    expect.arrayContaining(['allow', 'invalid_request', 'invalid_token']),
  );
});

test('one that is empty, garbage, cut short or not HTTP is invalid', async () => {
  const messages = [
    new Uint8Array(),
    encode(CheckRequest.fromPartial({ attributes: { source: { principal: 'x' } } })),
    encode(checkRequest('/', { token: good[0] })).subarray(0, 40),
    ...fc.sample(fc.uint8Array({ maxLength: 64 }), { seed: 3 }),
  ];
  expect(await judgeAll(messages)).toEqual(['invalid_request']);
});
