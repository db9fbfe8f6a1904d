import { createServer } from 'node:http';
import { promisify } from 'node:util';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { WebSocketServer } from 'ws';
import { onCleanup } from '../../support/cleanup.js';
import { freePort, listen } from '../../support/ports.js';
import { AUTHENTICATOR } from './support.js';

/** Each caller has two calls a day, and gets back one that the upstream failed. */
export const CONFIG = [
  AUTHENTICATOR,
  `
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata: {name: api}
spec:
  authenticators: [sso]
  validations: [{expression: "!has(identity.claims.banned)"}]
  quota:
    cost: "request.path == '/usage' ? 0 : 1"
    limits:
      - name: day
        limit: 2
        window: 1d
        settle: "response.local ? 0 : 'x-cost' in response.headers ? int(response.headers['x-cost']) : cost"
  upstreamHeaders:
    set: {x-user-id: identity.id}
---
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata: {name: usage}
spec:
  match: [{paths: [/usage]}]
  respond: {status: 203, json: "{'used': quota.day.used}"}
`,
];

/** A message as gRPC and gRPC-Web frame it. The flag 0x80 marks gRPC-Web's trailers. */
export const frame = (text: string, flag = 0) =>
  Buffer.concat([Buffer.from([flag, 0, 0, 0, text.length]), Buffer.from(text)]);

/** Serves WebSockets, gRPC-Web and slow answers over HTTP/1.1. `/events/N` sends N events, four a second. */
export async function startWebUpstream() {
  const paths: string[] = [];
  const server = createServer((request, response) => {
    const path = request.url!;
    paths.push(path);
    if (path === '/silent') return;
    if (path === '/stalls') return void response.writeHead(200, { 'x-cost': '0' }).write('begun');
    if (path.startsWith('/events/')) {
      let left = Number(path.split('/')[2]);
      response.writeHead(200, { 'content-type': 'text/event-stream', 'x-cost': '2' }).flushHeaders();
      const timer = setInterval(() => (left-- > 0 ? response.write('data: tick\n\n') : response.end()), 250);
      return void response.on('close', () => clearInterval(timer));
    }
    const type = request.headers['content-type'];
    if (!type?.startsWith('application/grpc-web')) return void response.end('hello');
    response.writeHead(200, { 'content-type': type });
    response.end(Buffer.concat([frame('from gRPC-Web'), frame('grpc-status:0\r\n', 0x80)]));
  });
  const sockets = new WebSocketServer({ noServer: true });
  server.on('upgrade', (request, connection, head) => {
    if (request.url === '/socket') {
      return sockets.handleUpgrade(request, connection, head, (socket) =>
        socket.on('message', (message) => socket.send(`${request.headers['x-user-id']}: ${message}`)),
      );
    }
    // Elsewhere it acts as a server that knows no upgrades: it answers, and takes what follows for another request.
    const note = (bytes: Buffer) => paths.push(...(String(bytes).match(/(?<=^GET )\S+/gm) ?? []));
    paths.push(request.url!);
    note(head);
    connection.on('data', note).on('error', () => {});
    setTimeout(() => connection.write('HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n'), 100);
  });
  return { ...(await listen(server)), paths };
}

const textMethod = (path: string, streams: boolean) => ({
  path,
  requestStream: streams,
  responseStream: streams,
  requestSerialize: (text: string) => Buffer.from(text),
  requestDeserialize: String,
  responseSerialize: (text: string) => Buffer.from(text),
  responseDeserialize: String,
});

export const ECHO = { say: textMethod('/test.Echo/Say', false), chat: textMethod('/test.Echo/Chat', true) };

export async function startGrpcUpstream() {
  const [server, port] = [new Server(), await freePort()];
  server.addService(ECHO, {
    say: (call, answer) => answer(null, `${call.metadata.get('x-user-id')}: ${call.request}`),
    chat: (call) => call.on('data', (text) => call.write(text)).on('end', () => call.end()),
  });
  await promisify(server.bindAsync.bind(server))(`127.0.0.1:${port}`, ServerCredentials.createInsecure());
  onCleanup(() => server.forceShutdown());
  return { port };
}
