import type { Http2Session, IncomingHttpHeaders } from 'node:http2';
import { Server, ServerCredentials, type handleUnaryCall, type MethodDefinition } from '@grpc/grpc-js';
import { HealthImplementation } from 'grpc-health-check';
import type { Log } from '../common/log.js';
import { AccessLogServiceService } from '../gen/envoy/service/accesslog/v3/als.js';
import { AuthorizationService } from '../gen/envoy/service/auth/v3/external_auth.js';
import { RateLimitServiceService } from '../gen/rate_limit.js';
import { AccessLogService } from './access-log.js';
import { CancellationLog, UNLIMITED_CANCELLATIONS } from './cancellations.js';
import { CheckStream, isPlainGrpc, MAX_MESSAGE_BYTES } from './check-stream.js';
import type { Gate } from './gate.js';
import { addHttp2Options, beforeEachCall, divertCalls } from './grpc-internals.js';
import { forgetFinishedStreams } from './node-internals.js';
import { addReflectionOnDemand } from './reflection.js';
import { fromGrpcJs, type UnaryCall } from './unary-call.js';
import { serveCheck, serveRateLimit } from './unary-services.js';

const HEALTH_NAMES = [
  '',
  'envoy.service.auth.v3.Authorization',
  'envoy.service.accesslog.v3.AccessLogService',
  'envoy.service.ratelimit.v3.RateLimitService',
];
/** A health `Watch` never ends by itself, so shutdown waits for calls only this long. */
const SHUTDOWN_WAIT_MS = 2000;
/** With HTTP/2's default of 64 KB, only some hundred checks could arrive in a turn, and the rest would age in Envoy. */
const CONNECTION_WINDOW_BYTES = 1024 * 1024;
/** This many checks in one turn of the event loop suggest that Node filled its buffer and left more in the socket. */
const CHECKS_IN_FULL_READ = 32;

const SERVER_OPTIONS = {
  'grpc.enable_channelz': 0,
  'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
  // Probes that leave their connections open would otherwise pile up.
  'grpc.max_connection_idle_ms': 300_000,
};

/**
 * Defines a method on raw bytes. A failure in grpc-js's own decoding would be an RPC error, which Envoy may let pass.
 */
function undecoded({
  path,
  requestStream,
}: {
  path: string;
  requestStream: boolean;
}): MethodDefinition<Buffer, Buffer> {
  const same = (bytes: Buffer): Buffer => bytes;
  const codec = {
    requestSerialize: same,
    requestDeserialize: same,
    responseSerialize: same,
    responseDeserialize: same,
  };
  return { path, requestStream, responseStream: false, ...codec };
}

/** Serves ext_authz, the rate-limit and access log services, health and reflection on one port. */
export class GrpcServer {
  private readonly server = new Server(SERVER_OPTIONS);
  private readonly health = new HealthImplementation();
  private readonly accessLog: AccessLogService;
  private readonly tuned = new WeakSet<Http2Session>();
  private readonly cancellations: CancellationLog;
  private arrivalsInTurn = 0;

  constructor(
    private readonly gate: Gate,
    log: Log,
  ) {
    this.cancellations = new CancellationLog(log);
    addHttp2Options(this.server, UNLIMITED_CANCELLATIONS);
    addReflectionOnDemand(this.server);
    this.addUnaryMethod(AuthorizationService.check.path, (call) => serveCheck(gate, call));
    this.addUnaryMethod(RateLimitServiceService.shouldRateLimit.path, (call) => serveRateLimit(gate, call));
    this.accessLog = new AccessLogService(gate);
    this.server.addService(
      { stream: undecoded(AccessLogServiceService.streamAccessLogs) },
      { stream: this.accessLog.handle.bind(this.accessLog) },
    );
    this.health.addToServer(this.server);
    this.setServing(false);
    beforeEachCall(this.server, (_, { session }) => session && this.tune(session));
  }

  /** Resolves to the port that was bound. */
  listen(address: string, credentials = ServerCredentials.createInsecure()): Promise<number> {
    return new Promise((resolve, reject) => {
      this.server.bindAsync(address, credentials, (error, port) => (error ? reject(error) : resolve(port)));
    });
  }

  setServing(serving: boolean): void {
    for (const name of HEALTH_NAMES) this.health.setStatus(name, serving ? 'SERVING' : 'NOT_SERVING');
  }

  async close(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const callsEnded = new Promise<unknown>((resolve) => {
      timer = setTimeout(resolve, SHUTDOWN_WAIT_MS);
      this.server.tryShutdown(resolve);
    });
    await Promise.all([callsEnded, this.accessLog.close()]);
    clearTimeout(timer);
    this.server.forceShutdown();
  }

  /** Serves plain calls on their bare streams, and leaves the others, such as compressed ones, to grpc-js. */
  private addUnaryMethod(path: string, serve: (call: UnaryCall) => void): void {
    const isPlain = (headers: IncomingHttpHeaders): boolean => headers[':path'] === path && isPlainGrpc(headers);
    divertCalls(this.server, isPlain, (stream, headers) => {
      this.countArrival();
      new CheckStream(stream, headers, this.cancellations).read(serve);
    });
    const method: handleUnaryCall<Buffer, Buffer> = (call, callback) => serve(fromGrpcJs(call, callback));
    this.server.addService({ method: undecoded({ path, requestStream: false }) }, { method });
  }

  private countArrival(): void {
    if (++this.arrivalsInTurn === 1) setImmediate(() => (this.arrivalsInTurn = 0));
    if (this.arrivalsInTurn === CHECKS_IN_FULL_READ) this.gate.noteUnreadInput();
  }

  private tune(session: Http2Session): void {
    if (this.tuned.has(session)) return;
    this.tuned.add(session);
    forgetFinishedStreams(session);
    session.setLocalWindowSize(CONNECTION_WINDOW_BYTES);
  }
}
