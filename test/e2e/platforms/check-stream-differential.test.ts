// Tollgate answers plain calls on their bare HTTP/2 streams, and leaves the others to grpc-js. Two replicas get the same
// bytes here, but one is told that messages may be compressed, so that grpc-js serves it.
//
// A timeout that is malformed or zero is not compared: grpc-js ends such a call, and a bare stream takes it for none.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { status } from '@grpc/grpc-js';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  AuthorizationService,
  CheckRequest,
  CheckResponse,
} from '../../../src/gen/envoy/service/auth/v3/external_auth.js';
import {
  RateLimitRequest,
  RateLimitResponse,
  RateLimitResponse_Code as Code,
  RateLimitServiceService,
} from '../../../src/gen/rate_limit.js';
import {
  checkRequest,
  eventually,
  readCheckResponse,
  resource,
  startRedis,
  startTcpProxy,
  startTollgate,
} from '../../support/index.js';
import { framed, rawGrpcClient, type RawAnswer } from '../../support/raw-grpc.js';

const SEED = 20;
const MAX_MESSAGE_BYTES = 64 * 2 ** 20;
const LIMIT = 3;
const HOURLY = { name: 'hour', limit: LIMIT, window: '1h' };
const CONFIG = [
  resource('AdmissionPolicy', 'counted', {
    match: [{ paths: ['/counted'] }],
    authenticators: ['anonymous'],
    quota: { limits: [{ ...HOURLY, key: 'request.query.user' }] },
    upstreamHeaders: { set: { 'x-user': 'request.query.user' } },
  }),
  resource('RateLimitDomain', 'edge', { descriptors: [{ entries: [{ key: 'user' }], limits: [HOURLY] }] }),
];

const checkOf = (path, options?) => CheckRequest.encode(checkRequest(path, options)).finish();
const rateLimitCallOf = (request) => RateLimitRequest.encode(RateLimitRequest.fromPartial(request)).finish();

const CHECK = {
  name: 'Check',
  path: AuthorizationService.check.path,
  messageFor: (user) => checkOf(`/counted?user=${user}`),
  read(bytes) {
    const { status: verdict, headers } = readCheckResponse(CheckResponse.decode(bytes));
    // The replicas read the clock at different moments, so the seconds left of the hour may differ.
    const content = bytes.toString('latin1').replace(/3[56]\d\d/g, '3600');
    return { verdict, remaining: Number(headers['x-ratelimit-remaining']), content };
  },
};

const RATE_LIMIT = {
  name: 'ShouldRateLimit',
  path: RateLimitServiceService.shouldRateLimit.path,
  messageFor: (value) => rateLimitCallOf({ domain: 'edge', descriptors: [{ entries: [{ key: 'user', value }] }] }),
  read(bytes) {
    const content = RateLimitResponse.decode(bytes);
    for (const each of content.statuses) each.durationUntilReset &&= { seconds: 3600n, nanos: 0 };
    return { verdict: Code[content.overallCode], remaining: content.statuses[0]?.limitRemaining, content };
  },
};

async function startWay(redis, prefix, headers) {
  const link = await startTcpProxy(redis);
  const args = ['--redis-prefix', prefix, '--store-timeout', '30s'];
  const tollgate = await startTollgate({ config: CONFIG, redis: link, args });
  const countKeys = async () => (await redis.client.keys(`*${prefix}*`)).length;
  return { tollgate, link, countKeys, ...(await rawGrpcClient(tollgate.ports.grpc, headers)) };
}

type Way = Awaited<ReturnType<typeof startWay>>;
let bare: Way, ordinary: Way;
beforeAll(async () => {
  const redis = await startRedis();
  [bare, ordinary] = await Promise.all([
    startWay(redis, 'bare', {}),
    startWay(redis, 'ordinary', { 'grpc-encoding': 'gzip' }),
  ]);
});

/** All of an answer, but for what grpc-js adds to every one: its encodings, a date, and "OK" in words. */
function outcome(method, { headers, body, trailers }: RawAnswer) {
  const without = (fields, ...names) => Object.fromEntries(Object.entries(fields).filter(([n]) => !names.includes(n)));
  if (body.length > 0) expect(body).toEqual(framed(body.subarray(5)));
  // gRPC lets a space be percent-encoded or not.
  const cause = headers['grpc-message'] && { 'grpc-message': decodeURIComponent(String(headers['grpc-message'])) };
  return {
    code: Number(trailers['grpc-status'] ?? headers['grpc-status']),
    headers: { ...without(headers, 'grpc-accept-encoding', 'grpc-encoding', 'date'), ...cause },
    message: body.length > 0 ? method.read(body.subarray(5)) : undefined,
    trailers: trailers['grpc-message'] === 'OK' ? without(trailers, 'grpc-message') : trailers,
  };
}

const bothWays = <T>(act: (way: Way) => Promise<T>) => Promise.all([act(bare), act(ordinary)]);

/** Gives what both ways did, once it is known to be the same. */
async function alike<T>(act: (way: Way) => Promise<T>) {
  const [first, second] = await bothWays(act);
  expect(first).toEqual(second);
  return first;
}

const sending = (method, pieces, headers?) => async (way: Way) =>
  outcome(method, await way.call(method.path, pieces, headers));
const sendAlike = (method, pieces, headers?) => alike(sending(method, pieces, headers));

let users = 0;
const newMessage = (method) => method.messageFor(`user-${users++}`);
/** What a message's caller had spent, as one more call shows. */
const spent = async (method, message, way: Way) =>
  LIMIT - 1 - (await sending(method, [framed(message)])(way)).message.remaining;

/** Resolves once the server has read all that was sent before. */
const caughtUp = ({ session }: Way) => new Promise((resolve) => session.ping(resolve));

/** Opens a call of a new caller, and resolves once Redis has charged it. The reply waits for `link.restore()`. */
async function stuckInStore(method, way: Way, message, headers?) {
  const keys = await way.countKeys();
  way.link.holdReplies();
  const call = way.open(method.path, headers);
  await call.end([framed(message)]);
  await eventually(async () => (await way.countKeys()) > keys);
  return call;
}

const cuts = fc.array(fc.nat(), { maxLength: 6 });
function cutAt(bytes: Buffer, places: number[]) {
  const ends = [...places.map((place) => place % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return ends.map((end, i) => bytes.subarray(ends[i - 1] ?? 0, end));
}

/** The replicas keep their counters from one run to the next, so a failure cannot be shrunk. */
const forAll = (property, numRuns) => fc.assert(property, { seed: SEED, numRuns, endOnFailure: true });

test('the two replicas are served in different ways', async () => {
  const answers = await bothWays((way) => way.call(CHECK.path, [framed(newMessage(CHECK))]));
  expect(answers.map(({ headers }) => 'grpc-accept-encoding' in headers)).toEqual([false, true]);
});

test('random checks are allowed, denied and limited alike', async () => {
  const path = fc.oneof(
    { weight: 3, arbitrary: fc.nat(9).map((user) => `/counted?user=random-${user}`) },
    { weight: 1, arbitrary: fc.webPath() },
  );
  const options = fc.record({
    method: fc.constantFrom('GET', 'POST', 'DELETE'),
    headers: fc.dictionary(fc.stringMatching(/^x-[a-z]{1,8}$/), fc.string({ unit: 'grapheme' }), { maxKeys: 4 }),
    // The longest spans several DATA frames, and more than a stream's first window.
    body: fc.constantFrom(0, 10, 70_000).map((length) => 'x'.repeat(length)),
  });
  const verdicts = new Set();
  const property = fc.asyncProperty(path, options, cuts, async (path, options, places) => {
    const { code, message } = await sendAlike(CHECK, cutAt(framed(checkOf(path, options)), places));
    expect(code).toBe(status.OK);
    verdicts.add(message.verdict);
  });
  await forAll(property, 80);
  expect([...verdicts]).toEqual(expect.arrayContaining([200, 403, 429]));
});

test('random rate-limit calls are admitted, limited and rejected alike', async () => {
  const entry = fc.record({ key: fc.constantFrom('user', 'user', 'other'), value: fc.constantFrom(...'abcdé%') });
  const request = fc.record({
    domain: fc.constantFrom('edge', 'edge', 'edge', 'unknown', ''),
    descriptors: fc.array(fc.record({ entries: fc.array(entry, { minLength: 1, maxLength: 2 }) }), { maxLength: 3 }),
    hitsAddend: fc.nat(LIMIT + 1),
  });
  const verdicts = new Set();
  const property = fc.asyncProperty(request, cuts, async (request, places) => {
    const { code, message } = await sendAlike(RATE_LIMIT, cutAt(framed(rateLimitCallOf(request)), places));
    verdicts.add(message?.verdict ?? status[code]);
  });
  await forAll(property, 60);
  expect(verdicts).toEqual(new Set(['OK', 'OVER_LIMIT', 'INVALID_ARGUMENT']));
});

describe.each([CHECK, RATE_LIMIT])('$name', (method) => {
  const admitted = { code: status.OK, message: { remaining: LIMIT - 1 } };

  /** The ways may choose different codes and words. Envoy takes every RPC error as the same failure. */
  async function expectRpcErrors(pieces) {
    const outcomes = await bothWays(sending(method, pieces));
    for (const { code, headers, message, trailers } of outcomes) {
      expect([status.INTERNAL, status.UNIMPLEMENTED, status.RESOURCE_EXHAUSTED]).toContain(code);
      expect(headers).toMatchObject({ ':status': 200, 'grpc-message': expect.any(String) });
      expect({ message, trailers }).toEqual({ message: undefined, trailers: {} });
    }
    return outcomes.map(({ code }) => code);
  }

  test('an empty, random or damaged message is answered alike', async () => {
    const damaged = fc.tuple(fc.nat(), fc.nat(255)).map(([place, byte]) => {
      const bytes = Buffer.from(method.messageFor('damaged'));
      bytes[place % bytes.length] = byte;
      return bytes;
    });
    await sendAlike(method, [framed(Buffer.alloc(0))]);
    const property = fc.asyncProperty(fc.oneof(fc.uint8Array({ maxLength: 40 }), damaged), async (bytes) => {
      const { code } = await sendAlike(method, [framed(bytes)]);
      // Envoy may let a request pass after an RPC error, so a check must be refused in a message.
      expect(method === CHECK ? [status.OK] : [status.OK, status.INVALID_ARGUMENT]).toContain(code);
    });
    await forAll(property, 60);
  });

  test('a message is read alike with each byte in a DATA frame of its own', async () => {
    const pieces = Array.from(framed(newMessage(method)), (byte) => Buffer.from([byte]));
    expect(await sendAlike(method, pieces)).toMatchObject(admitted);
  });

  test('a body that is not one whole message is an RPC error both ways, and costs nothing', async () => {
    const message = newMessage(method);
    const whole = framed(message);
    const body = fc.oneof(
      fc.nat(whole.length - 1).map((length) => whole.subarray(0, length)),
      fc.integer({ min: message.length + 1, max: 2 ** 32 - 1 }).map((length) => framed(message, { length })),
      fc.integer({ min: 2, max: 4 }).map((count) => Buffer.concat(Array(count).fill(whole))),
      fc.uint8Array({ minLength: 1, maxLength: 40 }).map((bytes) => Buffer.concat([Buffer.from('text'), bytes])),
    );
    for (const pieces of [[], [Buffer.alloc(0)]]) await expectRpcErrors(pieces);
    await forAll(
      fc.asyncProperty(body, cuts, async (bytes, places) => void (await expectRpcErrors(cutAt(bytes, places)))),
      40,
    );
    expect(await alike((way) => spent(method, message, way))).toBe(0);
  });

  test('a compressed message is answered as the plain one is', async () => {
    const message = newMessage(method);
    const plain = await sending(method, [framed(message)])(bare);
    expect(plain).toMatchObject(admitted);
    expect(await sending(method, [framed(gzipSync(message), { flag: 1 })])(ordinary)).toEqual(plain);
  });

  test('a message that is flagged as compressed, and is not, is an RPC error both ways', async () => {
    expect(await expectRpcErrors([framed(newMessage(method), { flag: 1 })])).toEqual([13, 13]);
  });

  test('content types are taken and refused alike', async () => {
    for (const type of ['application/grpc+proto', 'application/grpc;charset=utf-8', 'application/grpc+json'])
      expect(await sendAlike(method, [framed(newMessage(method))], { 'content-type': type })).toMatchObject(admitted);
    for (const type of ['application/json', 'APPLICATION/GRPC', '', undefined]) {
      const { headers } = await sendAlike(method, [framed(newMessage(method))], { 'content-type': type });
      expect(headers).toEqual({ ':status': 415 });
    }
  });

  test('a timeout that does not pass changes nothing, in any unit', async () => {
    for (const timeout of ['1H', '2M', '30S', '30000m', '30000000u']) {
      const answer = await sendAlike(method, [framed(newMessage(method))], { 'grpc-timeout': timeout });
      expect(answer).toMatchObject(admitted);
    }
  });

  test('a call whose timeout passes before its end is an RPC error, and costs nothing', async () => {
    const message = newMessage(method);
    const ending = await alike(async (way) => {
      const call = way.open(method.path, { 'grpc-timeout': '1m' });
      await caughtUp(way);
      await sleep(20);
      await call.end([framed(message)]);
      return { ...outcome(method, await call.answer), cost: await spent(method, message, way) };
    });
    expect(ending).toMatchObject({ code: status.DEADLINE_EXCEEDED, message: undefined, cost: 0 });
  });

  test('a call whose timeout passes while it waits for Redis is an RPC error', async () => {
    const ending = await alike(async (way) => {
      const call = await stuckInStore(method, way, newMessage(method), { 'grpc-timeout': '700m' });
      await sleep(720);
      way.link.restore();
      return outcome(method, await call.answer);
    });
    expect(ending).toMatchObject({ code: status.DEADLINE_EXCEEDED, message: undefined });
  });

  test('a call that is cancelled before its end costs nothing', async () => {
    const message = newMessage(method);
    const cost = await alike(async (way) => {
      const call = way.open(method.path);
      await call.write([framed(message)]);
      await caughtUp(way);
      await call.cancel();
      return spent(method, message, way);
    });
    expect(cost).toBe(0);
  });

  test('a call that is cancelled while it is queued costs nothing', async () => {
    const message = newMessage(method);
    const next = await alike(async (way) => {
      // A stopped replica finds each call and its cancellation together when it wakes.
      await way.tollgate.signal('SIGSTOP');
      const calls = Array.from({ length: 10 }, () => way.open(method.path));
      await Promise.all(calls.map((call) => call.end([framed(message)])));
      await Promise.all(calls.map((call) => call.cancel()));
      const last = way.open(method.path);
      await last.end([framed(message)]);
      await way.tollgate.signal('SIGCONT');
      return outcome(method, await last.answer);
    });
    expect(next).toMatchObject(admitted);
  });

  test('a call that is cancelled after Redis has charged it stays charged', async () => {
    const message = newMessage(method);
    const cost = await alike(async (way) => {
      await (await stuckInStore(method, way, message)).cancel();
      await caughtUp(way);
      way.link.restore();
      return spent(method, message, way);
    });
    expect(cost).toBe(1);
  });
});

test('the size limit is the same', async () => {
  /** A check that an unknown field, number 1000, fills up to `size` bytes. */
  function checkOfSize(size) {
    const check = newMessage(CHECK);
    const padding = size - check.length - 6;
    const length = [0, 7, 14, 21].map((shift) => ((padding >> shift) & 0x7f) | (shift < 21 ? 0x80 : 0));
    return framed(Buffer.concat([check, Buffer.from([0xc2, 0x3e, ...length])], size));
  }
  expect(await sendAlike(CHECK, [checkOfSize(MAX_MESSAGE_BYTES)])).toMatchObject({ message: { verdict: 200 } });
  for (const refusal of await bothWays(sending(CHECK, [checkOfSize(MAX_MESSAGE_BYTES + 1)])))
    expect(refusal).toMatchObject({ code: status.RESOURCE_EXHAUSTED, message: undefined });
});

// This stops the replicas, so it comes last.
test('a draining replica finishes the calls that it has begun', async () => {
  const [waiting, arriving] = [newMessage(CHECK), framed(newMessage(RATE_LIMIT))];
  const ending = await alike(async (way) => {
    const rateLimitCall = way.open(RATE_LIMIT.path);
    await rateLimitCall.write([arriving.subarray(0, 9)]);
    const check = await stuckInStore(CHECK, way, waiting);
    await Promise.all([once(way.session, 'goaway'), way.tollgate.signal('SIGTERM')]);
    await rateLimitCall.end([arriving.subarray(9)]);
    way.link.restore();
    return {
      check: outcome(CHECK, await check.answer),
      rateLimitCall: outcome(RATE_LIMIT, await rateLimitCall.answer),
      exitCode: await way.tollgate.process.exited,
    };
  });
  expect(ending).toMatchObject({
    check: { code: status.OK, message: { verdict: 200 } },
    rateLimitCall: { code: status.OK, message: { verdict: 'OK' } },
    exitCode: 0,
  });
});
