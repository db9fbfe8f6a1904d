// Every use of grpc-js's private parts is in this file, which is why package.json names an exact version of it.
// test/unit/envoy/grpc-internals.test.ts fails if one of the parts changes.
import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import type { SecureContextOptions } from 'node:tls';
import { ServerCredentials, type Server } from '@grpc/grpc-js';

interface ServerInternals {
  readonly commonServerOptions: object;
  /** Keeps the stream's connection from counting as idle. */
  onStreamOpened(stream: ServerHttp2Stream): void;
  _streamHandler: (interceptors: unknown, stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => void;
}

/** Passes options to the HTTP/2 servers that grpc-js creates. Call it before the server binds. */
export function addHttp2Options(server: Server, options: object): void {
  Object.assign((server as unknown as ServerInternals).commonServerOptions, options);
}

/**
 * Hands each call that `shouldDivert` picks to `handle`, as a bare HTTP/2 stream. Other calls stay with grpc-js. Call it
 * before the server binds. Channelz must be off, because grpc-js otherwise uses another handler.
 */
export function divertCalls(
  server: Server,
  shouldDivert: (headers: IncomingHttpHeaders) => boolean,
  handle: (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => void,
): void {
  const internals = server as unknown as ServerInternals;
  const handleInGrpcJs = internals._streamHandler.bind(internals);
  internals._streamHandler = (interceptors, stream, headers): void => {
    if (!shouldDivert(headers)) return handleInGrpcJs(interceptors, stream, headers);
    internals.onStreamOpened(stream);
    handle(stream, headers);
  };
}

/** Runs `prepare` as each call arrives, ahead of whatever was set up earlier. Call it before the server binds. */
export function beforeEachCall(
  server: Server,
  prepare: (headers: IncomingHttpHeaders, stream: ServerHttp2Stream) => void,
): void {
  const internals = server as unknown as ServerInternals;
  const handle = internals._streamHandler.bind(internals);
  internals._streamHandler = (interceptors, stream, headers): void => {
    prepare(headers, stream);
    handle(interceptors, stream, headers);
  };
}

/** TLS credentials whose certificate can be replaced while the server runs. */
export class ReplaceableCredentials extends ServerCredentials {
  constructor(requireClientCertificate: boolean) {
    super({ requestCert: requireClientCertificate });
  }

  replace(context: SecureContextOptions): void {
    this.updateSecureContextOptions(context);
  }

  _equals(other: ServerCredentials): boolean {
    return this === other;
  }
}
