import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect as connectHttp2, constants } from 'node:http2';
import { connect } from 'node:net';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { connectionManager, eventually, resource, startEnvoy, startTollgate } from '../../support/index.js';
import type { Envoy, Tollgate } from '../../support/index.js';
import { freePort, listen } from '../../support/ports.js';

const RESERVED = 10;
const limit = (name: string, settle: string) => ({
  name,
  limit: 100,
  window: '1d',
  key: 'request.headers.who',
  settle,
});
const config = [
  resource('AdmissionPolicy', 'api', {
    authenticators: ['anonymous'],
    quota: {
      cost: `request.path == '/usage' ? 0 : ${RESERVED}`,
      headers: ['PerLimit'],
      limits: [
        limit(
          'reported',
          "response.code != 200 ? 0 : 'x-cost' in response.headers ? int(response.headers['x-cost']) : 0",
        ),
        // This one only ever raises, so it shows what `response.local` was after any ending.
        limit('local', 'response.local ? cost + 1 : cost'),
      ],
    },
  }),
];

let tollgate: Tollgate, shipped: Envoy, impatient: Envoy;
const arrived = new Set<unknown>();
beforeAll(async () => {
  const upstream = await listen(
    createServer((request, response) => {
      arrived.add(request.headers.who);
      const [, action, cost = '0'] = request.url!.split('/');
      request.on('error', () => {}).resume();
      if (action === 'stream') response.writeHead(200, { 'x-cost': cost }).write('begun');
      else if (action === 'break')
        response.writeHead(200, { 'x-cost': cost }).write('begun', () => request.socket.end());
      else if (action === 'close') request.socket.destroy();
      else if (action !== 'hang') response.writeHead(action === 'fail' ? 503 : 200).end();
    }),
  );
  tollgate = await startTollgate({ config });
  const closedPort = await freePort();
  // The endings that take minutes with the shipped file, or need another route.
  const edit = (envoy: any) => {
    const { clusters } = envoy.static_resources;
    const down = { ...structuredClone(clusters.find(({ name }: any) => name === 'upstream')), name: 'down' };
    down.load_assignment.endpoints[0].lb_endpoints[0].endpoint.address.socket_address.port_value = closedPort;
    clusters.push(down);
    const onHeader = (name: string) => ({ prefix: '/', headers: [{ name, present_match: true }] });
    connectionManager(envoy).route_config.virtual_hosts[0].routes.unshift(
      { match: { prefix: '/down' }, route: { cluster: 'down' } },
      { match: onHeader('idle'), route: { cluster: 'upstream', idle_timeout: '1s' } },
      { match: onHeader('short'), route: { cluster: 'upstream', timeout: '0.5s' } },
      { match: onHeader('grpc-timeout'), route: { cluster: 'upstream', max_grpc_timeout: '0s' } },
    );
  };
  const wiring = { tollgate: tollgate.ports.grpc, upstream: upstream.port };
  [shipped, impatient] = await Promise.all([startEnvoy(wiring), startEnvoy({ ...wiring, edit })]);
});

/** Runs one exchange as a new caller, and gives what it has been charged once that is settled. */
async function settled(exchange: (who: string) => Promise<unknown>) {
  const who = crypto.randomUUID();
  const before = await tollgate.metric('tollgate_settlements_total');
  await exchange(who);
  await eventually(async () => expect(await tollgate.metric('tollgate_settlements_total')).toBe(before + 2));
  const { headers } = await shipped.request('/usage', { headers: { who } });
  const used = (name: string) => 100 - Number(headers[`x-${name}-ratelimit-remaining`]);
  return { charged: used('reported'), local: used('local') > RESERVED };
}

async function http1(envoy: Envoy, who: string, path: string, lines: string[], body = '') {
  const socket = connect(envoy.port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  let received = '';
  socket.on('data', (data) => (received += data));
  socket.write([`POST ${path} HTTP/1.1`, 'host: api', `who: ${who}`, ...lines, '', body].join('\r\n'));
  await eventually(() => arrived.has(who));
  return { socket, receive: (text: string) => eventually(() => expect(received).toContain(text)) };
}

async function http2(who: string, path: string, headers: object = {}) {
  const session = connectHttp2(shipped.url).on('error', () => {});
  onTestFinished(() => session.destroy());
  const stream = session.request({ ':method': 'POST', ':path': path, who, ...headers }).on('error', () => {});
  const answered = new Promise((resolve) => stream.once('response', resolve));
  stream.end('body');
  await eventually(() => arrived.has(who));
  return { session, stream, answered };
}

const WHOLE = ['content-length: 4'];
const CHUNKED = ['transfer-encoding: chunked'];
const STANDS = { charged: RESERVED, local: false };

describe('a caller gets no refund', () => {
  test.each(['destroy', 'resetAndDestroy', 'end'] as const)('by Expect: 100-continue, then %s', async (hangUp) => {
    const outcome = await settled(async (who) => {
      const { socket, receive } = await http1(shipped, who, '/hang', [...WHOLE, 'expect: 100-continue'], 'body');
      await receive('100 Continue');
      socket[hangUp]();
    });
    expect(outcome).toEqual(STANDS);
  });

  test('by Expect: 100-continue, then cancelling an HTTP/2 stream', async () => {
    const outcome = await settled(async (who) => {
      (await http2(who, '/hang', { expect: '100-continue' })).stream.close(constants.NGHTTP2_CANCEL);
    });
    expect(outcome).toEqual(STANDS);
  });

  test.each([
    [3, RESERVED],
    [42, 42],
  ])('by hanging up in an answer that costs %i: it pays %i', async (cost, charged) => {
    const outcome = await settled(async (who) => {
      const { socket, receive } = await http1(shipped, who, `/stream/${cost}`, WHOLE, 'body');
      await receive('begun');
      socket.destroy();
    });
    expect(outcome).toEqual({ charged, local: false });
  });

  test.each(['CANCEL', 'REFUSED_STREAM', 'INTERNAL_ERROR', 'connection'])(
    'by ending an HTTP/2 answer with %s',
    async (how) => {
      const outcome = await settled(async (who) => {
        const { session, stream, answered } = await http2(who, '/stream/3');
        await answered;
        if (how === 'connection') session.destroy();
        else stream.close((constants as any)[`NGHTTP2_${how}`]);
      });
      expect(outcome).toEqual(STANDS);
    },
  );

  test.each([
    ['/hang', true],
    ['/stream/3', false],
  ])('by a malformed chunk to %s', async (path, local) => {
    const outcome = await settled(async (who) => {
      const { socket, receive } = await http1(shipped, who, path, CHUNKED, '4\r\nbody\r\n');
      if (!local) await receive('begun');
      socket.write('not a chunk\r\n');
      await once(socket, 'close');
    });
    expect(outcome).toEqual({ charged: RESERVED, local });
  });

  test.each([
    ['the upstream', '/close', [], '503'],
    ['Envoy', '/hang', ['idle: 1'], '408'],
  ])('by holding back the end of its request until %s gives up', async (_, path, lines, status) => {
    const outcome = await settled(async (who) => {
      await (await http1(impatient, who, path, [...CHUNKED, ...lines], '4\r\nbody\r\n')).receive(status);
    });
    expect(outcome).toEqual({ charged: RESERVED, local: true });
  });

  test('by holding back the end of its request until the upstream breaks off its answer', async () => {
    expect(await settled((who) => http1(shipped, who, '/break/3', CHUNKED, '4\r\nbody\r\n'))).toEqual(STANDS);
  });

  test('by running an answer that has begun into the timeout', async () => {
    expect(await settled((who) => http1(impatient, who, '/stream/3', [...WHOLE, 'short: 1'], 'body'))).toEqual(STANDS);
  });

  test('by naming its own timeout', async () => {
    const lines = [...WHOLE, 'content-type: application/grpc', 'grpc-timeout: 300m'];
    const outcome = await settled((who) => http1(impatient, who, '/hang', lines, 'body'));
    expect(outcome).toEqual({ charged: RESERVED, local: true });
  });
});

test.each([
  ["the upstream's own 503", '/fail', {}, false],
  ['an upstream that is down', '/down', {}, true],
  ['an upstream that is down, for a gRPC caller', '/down', { 'content-type': 'application/grpc' }, true],
  ['an upstream that closes the connection', '/close', {}, true],
  ["an upstream that misses the route's timeout", '/hang', { short: '1' }, true],
])('%s is refunded', async (_, path, headers, local) => {
  const outcome = await settled((who) => impatient.request(path, { headers: { who, ...headers } }));
  expect(outcome).toEqual({ charged: 0, local });
});
