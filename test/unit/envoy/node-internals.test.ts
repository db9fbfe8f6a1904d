import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer, type Http2Session } from 'node:http2';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { HEAP_FLAGS } from '../../../cmd/server/heap.js';
import { ForgetfulMap, forgetFinishedStreams } from '../../../src/envoy/node-internals.js';

test('V8 knows the heap flags that the server sets', () => {
  // Node exits with an error on a flag that it does not know, whereas `setFlagsFromString` only prints one.
  expect(execFileSync(process.execPath, [...HEAP_FLAGS, '-p', '1'], { encoding: 'utf8' })).toBe('1\n');
});

test('a ForgetfulMap does what a Map does', () => {
  const step = fc.tuple(fc.constantFrom('set', 'set', 'get', 'has', 'delete', 'delete', 'clear'), fc.nat(9), fc.nat());
  const contentOf = (map) => {
    const visits: unknown[] = [];
    map.forEach((value, key) => visits.push([key, value]));
    return [map.size, visits, [...map], [...map.entries()], [...map.keys()], [...map.values()]];
  };
  const property = fc.property(fc.array(step, { maxLength: 40 }), (steps) => {
    const maps = [new ForgetfulMap(), new Map()];
    for (const [method, key, value] of steps) {
      const [ours, real] = maps.map((map) => [map[method](key, value)].map((got) => (got === map ? 'itself' : got)));
      expect([ours, contentOf(maps[0])]).toEqual([real, contentOf(maps[1])]);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test('Node still finds, finishes and destroys the streams of a connection whose Map was replaced', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const client = connect(`http://127.0.0.1:${(server.address() as any).port}`).on('error', () => undefined);
  onTestFinished(() => {
    client.destroy();
    server.close();
  });
  const open = async () => {
    const sent = client.request({ ':method': 'POST' }).on('error', () => undefined);
    return { sent, stream: (await once(server, 'stream'))[0] };
  };
  const before = await open();
  const { session } = before.stream;
  expect(forgetFinishedStreams(session)).toBe(true);
  const after = await open();

  before.stream.respond();
  before.stream.resume().end('done');
  expect(String(await before.sent.end().toArray())).toBe('done');
  expect(after.stream.destroyed).toBe(false);
  session.destroy();
  expect(after.stream.destroyed).toBe(true);
});

test('a Node without that Map is left alone', () => {
  for (const session of [{}, { [Symbol('state')]: {} }, { [Symbol('state')]: { streams: [] } }])
    expect(forgetFinishedStreams(session as unknown as Http2Session)).toBe(false);
});
