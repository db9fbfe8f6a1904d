import { once } from 'node:events';
import { connect, constants, type IncomingHttpHeaders, type OutgoingHttpHeaders } from 'node:http2';
import { onCleanup } from './cleanup.js';

export interface RawAnswer {
  headers: IncomingHttpHeaders;
  body: Buffer;
  trailers: IncomingHttpHeaders;
}

/** Puts gRPC's prefix before a message. Its flag and its length may lie. */
export function framed(message: Uint8Array, { flag = 0, length = message.length } = {}): Buffer {
  const prefix = Buffer.from([flag, 0, 0, 0, 0]);
  prefix.writeUInt32BE(length, 1);
  return Buffer.concat([prefix, message]);
}

/** One HTTP/2 connection, for the calls that no gRPC library would send. */
export async function rawGrpcClient(port: number, defaults: OutgoingHttpHeaders = {}) {
  // The server may be stopped before the session is, which resets it.
  const session = connect(`http://127.0.0.1:${port}`, { maxSessionMemory: 256 }).on('error', () => undefined);
  onCleanup(() => session.destroy());
  await once(session, 'remoteSettings');

  function open(path: string, headers: OutgoingHttpHeaders = {}) {
    const usual = { ':method': 'POST', ':path': path, 'content-type': 'application/grpc', te: 'trailers' };
    const cancellation = new AbortController();
    const stream = session.request({ ...usual, ...defaults, ...headers }, { signal: cancellation.signal });
    const [head, trailers, chunks] = [{}, {}, [] as Buffer[]];
    stream.on('response', (fields) => Object.assign(head, Object.fromEntries(Object.entries(fields))));
    stream.on('trailers', (fields) => Object.assign(trailers, Object.fromEntries(Object.entries(fields))));
    stream.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', () => undefined);
    const answer = new Promise<RawAnswer>((resolve) => {
      const finish = () => resolve({ headers: head, body: Buffer.concat(chunks), trailers });
      stream.once('end', finish).once('close', finish);
    });
    // A server that has answered early need not read the rest.
    void answer.then(() => stream.close(constants.NGHTTP2_NO_ERROR));

    /** Sends each piece in DATA frames of its own. */
    async function write(pieces: Buffer[]) {
      for (const piece of pieces) await Promise.race([new Promise((done) => stream.write(piece, done)), answer]);
    }
    async function end(pieces: Buffer[]) {
      await write(pieces);
      await Promise.race([new Promise((done) => stream.end(done)), answer]);
    }
    async function cancel() {
      cancellation.abort();
      await answer;
    }
    return { answer, write, end, cancel };
  }

  async function call(path: string, pieces: Buffer[], headers?: OutgoingHttpHeaders): Promise<RawAnswer> {
    const { end, answer } = open(path, headers);
    await end(pieces);
    return answer;
  }

  return { session, open, call };
}
