import { once } from 'node:events';
import { connect } from 'node:http2';
import { gzipSync } from 'node:zlib';
import { beforeAll, expect, test } from 'vitest';
import { timeoutMsOf } from '../../../src/envoy/check-stream.js';
import {
  AuthorizationService,
  CheckRequest,
  CheckResponse,
} from '../../../src/gen/envoy/service/auth/v3/external_auth.js';
import { resource, startTollgate } from '../../support/index.js';

const http = { method: 'GET', host: 'api', path: '/' };
const CHECK = Buffer.from(
  CheckRequest.encode(CheckRequest.fromPartial({ attributes: { request: { http } } })).finish(),
);

function framed(message: Buffer, flag = 0) {
  const prefix = Buffer.from([flag, 0, 0, 0, 0]);
  prefix.writeUInt32BE(message.length, 1);
  return Buffer.concat([prefix, message]);
}

let session;
beforeAll(async () => {
  const { ports } = await startTollgate({
    config: resource('AdmissionPolicy', 'all', { authenticators: ['anonymous'] }),
  });
  // The server may be stopped before the session is, which resets it.
  session = connect(`http://127.0.0.1:${ports.grpc}`).on('error', () => undefined);
  return () => session.destroy();
});

/** Gives the call's gRPC status, and whether its answer allows the request. */
async function call(pieces: Buffer[], headers = {}) {
  const path = AuthorizationService.check.path;
  const stream = session.request({ ':method': 'POST', ':path': path, 'content-type': 'application/grpc', ...headers });
  const [chunks, metadata] = [[], {}];
  for (const event of ['response', 'trailers']) stream.on(event, (fields) => Object.assign(metadata, fields));
  const ended = once(
    stream.on('data', (chunk) => chunks.push(chunk)),
    'end',
  );
  for (const piece of pieces) await new Promise((resolve) => stream.write(piece, resolve));
  stream.end();
  await ended;
  const allows = chunks.length > 0 && !CheckResponse.decode(Buffer.concat(chunks).subarray(5)).status?.code;
  return { status: Number(metadata['grpc-status']), allows };
}

test('a check is read whole, in pieces, or compressed', async () => {
  const [whole, allowed] = [framed(CHECK), { status: 0, allows: true }];
  expect(await call([whole])).toEqual(allowed);
  expect(await call([whole.subarray(0, 2), whole.subarray(2, 9), whole.subarray(9)])).toEqual(allowed);
  expect(await call([framed(gzipSync(CHECK), 1)], { 'grpc-encoding': 'gzip' })).toEqual(allowed);
});

test.each([
  ['no message', [], 13],
  ['a cut message', [framed(CHECK).subarray(0, -1)], 13],
  ['two messages', [framed(CHECK), framed(CHECK)], 13],
  ['compression that it did not announce', [framed(gzipSync(CHECK), 1)], 13],
  ['a message that is no check', [framed(Buffer.from([0xff]))], 0],
  ['a message over 64 MB', [framed(Buffer.alloc(64 * 2 ** 20 + 1))], 8],
])('a call with %s allows nothing', async (_, pieces, status) => {
  expect(await call(pieces)).toEqual({ status, allows: false });
});

test('a timeout is read in its unit, and a malformed one is ignored', () => {
  const read = (text) => timeoutMsOf({ 'grpc-timeout': text });
  expect(['2000m', '2S', '1M', '5000u'].map(read)).toEqual([2000, 2000, 60_000, 5]);
  expect([undefined, '', 'soon', '5x'].map(read)).toEqual([undefined, undefined, undefined, undefined]);
});
