import { once } from 'node:events';
import { connect } from 'node:http2';
import { Server, ServerCredentials, status } from '@grpc/grpc-js';
import { expect, onTestFinished, test, vi } from 'vitest';
import { addHttp2Options, divertCalls, ReplaceableCredentials } from '../../../src/envoy/grpc-internals.js';

async function connectTo(prepare: (server: Server) => void) {
  const server = new Server({ 'grpc.enable_channelz': 0 });
  prepare(server);
  const port = await new Promise((resolve, reject) =>
    server.bindAsync('127.0.0.1:0', ServerCredentials.createInsecure(), (error, bound) =>
      error ? reject(error) : resolve(bound),
    ),
  );
  const session = connect(`http://127.0.0.1:${port}`).on('error', () => undefined);
  onTestFinished(() => {
    session.destroy();
    server.forceShutdown();
  });
  return session;
}

test('options reach the HTTP/2 server', async () => {
  const session = await connectTo((server) => addHttp2Options(server, { settings: { maxConcurrentStreams: 7 } }));
  const [settings] = await once(session, 'remoteSettings');
  expect(settings.maxConcurrentStreams).toBe(7);
});

test('a diverted call bypasses grpc-js, which still answers the others', async () => {
  const session = await connectTo((server) =>
    divertCalls(
      server,
      (headers) => headers[':path'] === '/diverted',
      (stream) => stream.respond({ ':status': 204 }, { endStream: true }),
    ),
  );
  const call = async (path: string) => {
    const stream = session.request({ ':method': 'POST', ':path': path, 'content-type': 'application/grpc' });
    return (await once(stream.end(), 'response'))[0];
  };
  expect((await call('/diverted'))[':status']).toBe(204);
  expect((await call('/other'))['grpc-status']).toBe(String(status.UNIMPLEMENTED));
});

test('grpc-js learns of a replaced certificate, and asks clients for theirs', () => {
  const credentials = new ReplaceableCredentials(true);
  const watcher = vi.fn();
  credentials._addWatcher(watcher);
  credentials.replace({ cert: 'new' });
  expect(watcher).toHaveBeenCalledWith({ cert: 'new' });
  expect(credentials._getConstructorOptions()).toMatchObject({ requestCert: true });
});
