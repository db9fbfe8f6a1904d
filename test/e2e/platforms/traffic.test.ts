import { once } from 'node:events';
import { connect } from 'node:net';
import { credentials, makeGenericClientConstructor, Metadata, status } from '@grpc/grpc-js';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { connectionManager, eventually, type Envoy } from '../../support/index.js';
import { SHIPPED, startShipped, textOf } from './shipped.js';
import { newCaller, SECRET, VERSIONS } from './support.js';
import { CONFIG, ECHO, frame, startGrpcUpstream, startWebUpstream } from './traffic-upstreams.js';

const origin = 'https://app.example.com';
const EchoClient = makeGenericClientConstructor(ECHO, 'Echo');
const bearer = (token?: string) => (token ? { authorization: `Bearer ${token}` } : {});

/** Shortens the two limits, so that a test can outlast them. */
function shortLimits(config) {
  const manager = connectionManager(config);
  manager.stream_idle_timeout = '2s';
  manager.route_config.virtual_hosts[0].routes.at(-1).route.retry_policy.per_try_timeout = '1s';
}

let web: Awaited<ReturnType<typeof startWebUpstream>>, grpc: { port: number };
beforeAll(async () => {
  [web, grpc] = await Promise.all([startWebUpstream(), startGrpcUpstream()]);
});

describe.each(SHIPPED.flatMap((name) => VERSIONS.map((version) => [name, version] as const)))(
  '%s on Envoy %s',
  (name, version) => {
    let stack: Awaited<ReturnType<typeof startShipped>>, asShipped: Envoy, withOptions: Envoy;
    beforeAll(async () => {
      stack = await startShipped(name, { config: CONFIG, env: { SECRET } });
      const common = { version, upstream: web.port, clusters: { 'upstream-grpc': grpc.port } };
      const text = await textOf(name, { cors: { allowOrigins: [origin] }, translateGrpcWeb: true });
      [asShipped, withOptions] = await Promise.all([
        stack.front(common),
        stack.front({ ...common, text, edit: shortLimits }),
      ]);
      return () => Promise.all([stack.tollgate, asShipped.process, withOptions.process].map((each) => each.kill()));
    });

    function grpcClient(token?: string) {
      const client = new EchoClient(`127.0.0.1:${asShipped.port}`, credentials.createInsecure());
      onTestFinished(() => client.close());
      const metadata = Metadata.fromHttp2Headers(bearer(token));
      return {
        say: () => new Promise<any>((end) => client.say!('hi', metadata, (error, text) => end(error ?? text))),
        chat: () => client.chat!(metadata),
      };
    }

    const grpcWeb = (envoy: Envoy, token?: string) =>
      envoy.request(ECHO.say.path, {
        token,
        body: frame('hi'),
        headers: { 'content-type': 'application/grpc-web+proto' },
      });
    const grpcWebDenial = (code: status) => ({ status: 200, body: '', headers: { 'grpc-status': String(code) } });

    test('Envoy warns of nothing deprecated', () => {
      for (const { process } of [asShipped, withOptions]) expect(process.stderr).not.toMatch(/deprecat/i);
    });

    test('a WebSocket connects with a token, and gets 401 without', async () => {
      const open = (token?: string) => new WebSocket(`${asShipped.url}/socket`, { headers: bearer(token) });
      const { id, token } = await newCaller();
      const socket = open(token);
      await once(socket, 'open');
      socket.send('hi');
      expect(String((await once(socket, 'message'))[0])).toBe(`${id}: hi`);
      socket.close();
      await expect(once(open(), 'open')).rejects.toThrow('401');
    });

    test('an upgrade that the upstream turns down carries no further request past the check', async () => {
      const { token } = await newCaller();
      const socket = connect(asShipped.port, '127.0.0.1');
      onTestFinished(() => void socket.destroy());
      const head = `GET /plain HTTP/1.1\r\nhost: a\r\nauthorization: Bearer ${token}\r\n`;
      socket.write(
        `${head}connection: upgrade\r\nupgrade: websocket\r\n\r\nGET /unchecked HTTP/1.1\r\nhost: a\r\n\r\n`,
      );
      await once(socket.resume(), 'close');
      expect(web.paths).toContain('/plain');
      expect(web.paths).not.toContain('/unchecked');
    });

    test('a stream lasts while data flows, silence ends a call, and each is settled', async () => {
      const call = async (path: string) => {
        const { token } = await newCaller();
        return { token, answer: await withOptions.request(path, { token }).catch((error) => error) };
      };
      const [flowing, silent, stalled] = await Promise.all(['/events/10', '/silent', '/stalls'].map(call));
      expect(flowing!.answer.body).toBe('data: tick\n\n'.repeat(10));
      expect(silent!.answer.status).toBe(504);
      expect(stalled!.answer.code).toBe('ECONNRESET');

      // The stream costs what the upstream said, and the unanswered call nothing. An answer that began is not refunded.
      const used = async ({ token }) => (await withOptions.request('/usage', { token })).json.used;
      const interrupted = () => stack.tollgate.metric('tollgate_settlements_total', { result: 'interrupted' });
      await eventually(async () => expect(await interrupted()).toBeGreaterThan(0));
      await eventually(async () =>
        expect(await Promise.all([flowing!, silent!, stalled!].map(used))).toEqual([2, 0, 1]),
      );
    });

    test('a gRPC client calls and streams', async () => {
      const { id, token } = await newCaller();
      const client = grpcClient(token);
      expect(await client.say()).toBe(`${id}: hi`);
      const chat = client.chat();
      for (const text of ['one', 'two']) {
        chat.write(text);
        expect(await once(chat, 'data')).toEqual([text]);
      }
      expect((await once(chat.end(), 'status'))[0].code).toBe(status.OK);
    });

    test('a gRPC client reads each denial', async () => {
      expect((await grpcClient().say()).code).toBe(status.UNAUTHENTICATED);
      expect((await grpcClient((await newCaller({ banned: true })).token).say()).code).toBe(status.PERMISSION_DENIED);
      expect((await grpcClient('one, Bearer two').say()).code).toBe(status.INVALID_ARGUMENT);
      const client = grpcClient((await newCaller()).token);
      for (let i = 0; i < 2; i++) await client.say();
      const spent = await client.say();
      expect(spent).toMatchObject({ code: status.RESOURCE_EXHAUSTED, details: expect.stringContaining('quota') });
      expect(spent.metadata.get('retry-after')).toHaveLength(1);
    });

    test.each(['passed on', 'translated'])('gRPC-Web is %s, and its denials carry a gRPC status', async (how) => {
      const envoy = how === 'translated' ? withOptions : asShipped;
      const { id, token } = await newCaller();
      for (let i = 0; i < 2; i++) {
        const { body } = await grpcWeb(envoy, token);
        expect(body).toContain(how === 'translated' ? `${id}: hi` : 'from gRPC-Web');
        expect(body).toContain('grpc-status:0');
      }
      const spent = await grpcWeb(envoy, token);
      expect(spent).toMatchObject(grpcWebDenial(status.RESOURCE_EXHAUSTED));
      expect(spent.headers['grpc-message']).toContain('quota_exceeded');
      expect(await grpcWeb(envoy)).toMatchObject(grpcWebDenial(status.UNAUTHENTICATED));
    });

    const asks = { 'access-control-request-method': 'PUT', 'access-control-request-headers': 'authorization' };

    test('Envoy answers the preflight of an allowed origin, and lets it read a denial', async () => {
      const preflight = await withOptions.request('/preflight', { method: 'OPTIONS', headers: { origin, ...asks } });
      expect(preflight.status).toBe(200);
      expect(preflight.headers).toMatchObject({
        'access-control-allow-origin': origin,
        'access-control-allow-methods': 'PUT',
        'access-control-allow-headers': 'authorization',
      });
      expect(web.paths).not.toContain('/preflight');
      expect(await withOptions.request('/', { headers: { origin } })).toMatchObject({
        status: 401,
        headers: {
          'access-control-allow-origin': origin,
          'access-control-expose-headers': expect.stringContaining('retry-after'),
          vary: 'origin',
        },
      });
    });

    test('every other request is checked', async () => {
      const stranger = { method: 'OPTIONS', headers: { origin: `${origin}.example.net`, ...asks } };
      const answers = await Promise.all([
        withOptions.request('/', stranger),
        asShipped.request('/', { method: 'OPTIONS', headers: { origin, ...asks } }),
        withOptions.request('/', { method: 'OPTIONS', headers: { origin } }),
        withOptions.request('/', { method: 'OPTIONS', headers: asks }),
        withOptions.request('/', { method: 'PUT', headers: { origin, ...asks } }),
      ]);
      expect(answers.map((answer) => answer.status)).toEqual([401, 401, 401, 401, 401]);
      for (const { headers } of answers.slice(0, 2)) expect(headers).not.toHaveProperty('access-control-allow-origin');
    });

    test('without Tollgate, gRPC and gRPC-Web clients read UNAVAILABLE', async () => {
      await stack.tollgate.kill();
      const { token } = await newCaller();
      expect((await grpcClient(token).say()).code).toBe(status.UNAVAILABLE);
      for (const envoy of [asShipped, withOptions])
        expect(await grpcWeb(envoy, token)).toMatchObject(grpcWebDenial(status.UNAVAILABLE));
    });
  },
);
