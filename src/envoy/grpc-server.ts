import { constants, type Http2Session, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import {
  Server,
  ServerCredentials,
  type MethodDefinition,
  type sendUnaryData,
  type ServerUnaryCall,
} from '@grpc/grpc-js';
import { HealthImplementation } from 'grpc-health-check';
import type { Decision } from '../admission/decision.js';
import type { Log } from '../common/log.js';
import { AccessLogServiceService } from '../gen/envoy/service/accesslog/v3/als.js';
import { AuthorizationService } from '../gen/envoy/service/auth/v3/external_auth.js';
import { RateLimitServiceService } from '../gen/rate_limit.js';
import type { HeaderReader } from '../telemetry/gate-observer.js';
import { AccessLogService } from './access-log.js';
import { CancellationLog, UNLIMITED_CANCELLATIONS } from './cancellations.js';
import { readCheckRequest } from './check-request.js';
import { writeCheckResponse } from './check-response.js';
import { CheckStream, isPlainGrpc, MAX_MESSAGE_BYTES, timeoutMsOf } from './check-stream.js';
import { OVERLOADED, type Gate } from './gate.js';
import { addHttp2Options, divertCalls } from './grpc-internals.js';
import { serveRateLimit } from './rate-limit-service.js';
import { addReflection } from './reflection.js';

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
const OVERLOADED_RESPONSE = writeCheckResponse(OVERLOADED);

const SERVER_OPTIONS = {
  'grpc.enable_channelz': 0,
  'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
  // Probes that leave their connections open would otherwise pile up.
  'grpc.max_connection_idle_ms': 300_000,
};

const RATE_LIMIT = RateLimitServiceService.shouldRateLimit;

function isPlainCall(headers: IncomingHttpHeaders): boolean {
  const path = headers[':path'];
  return (path === AuthorizationService.check.path || path === RATE_LIMIT.path) && isPlainGrpc(headers);
}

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
  private readonly widened = new WeakSet<Http2Session>();
  private readonly cancellations: CancellationLog;
  private arrivalsInTurn = 0;

  constructor(
    private readonly gate: Gate,
    log: Log,
  ) {
    this.cancellations = new CancellationLog(log);
    addHttp2Options(this.server, UNLIMITED_CANCELLATIONS);
    divertCalls(this.server, isPlainCall, this.handlePlainCall.bind(this));
    const check = this.handleCompressedCheck.bind(this);
    this.accessLog = new AccessLogService(gate);
    this.server.addService({ check: undecoded(AuthorizationService.check) }, { check });
    this.server.addService(
      { stream: undecoded(AccessLogServiceService.streamAccessLogs) },
      { stream: this.accessLog.handle.bind(this.accessLog) },
    );
    this.server.addService({ call: undecoded(RATE_LIMIT) }, { call: this.handleCompressedRateLimit.bind(this) });
    this.health.addToServer(this.server);
    this.setServing(false);
    addReflection(this.server);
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

  private handlePlainCall(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    this.countArrival();
    if (stream.session) this.widenWindow(stream.session);
    if (headers[':path'] === RATE_LIMIT.path) this.handlePlainRateLimit(stream, headers);
    else this.handlePlainCheck(stream, headers);
  }

  private handlePlainRateLimit(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    const { session } = stream;
    const arrivedAtMs = performance.now();
    const call = new CheckStream(stream);
    stream.on('close', () => {
      if (stream.rstCode !== constants.NGHTTP2_NO_ERROR || !stream.headersSent) this.cancellations.note(session);
    });
    call.read((message) =>
      serveRateLimit(this.gate, {
        message,
        arrivedAtMs,
        timeoutMs: timeoutMsOf(headers),
        callHeaders: (name) => headers[name]?.toString(),
        isCancelled: () => call.isCancelled,
        answer: (response) => call.answer(response),
        fail: (code, cause) => call.fail(code, cause),
      }),
    );
  }

  private handlePlainCheck(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    const { session } = stream;
    const arrivedAtMs = performance.now();
    const call = new CheckStream(stream);
    let answered: Decision | undefined;
    stream.on('close', () => {
      if (stream.rstCode === constants.NGHTTP2_NO_ERROR && stream.headersSent) return;
      this.cancellations.note(session);
      // Envoy acts on an answer only once it has the trailers. If those went out, the request may be open.
      if (answered && !stream.sentTrailers) this.gate.withdraw(answered);
    });
    const answer = (decision: Decision): void => {
      if (call.isCancelled) return this.gate.withdraw(decision);
      answered = decision;
      call.answer(writeCheckResponse(decision));
    };
    call.read((message) =>
      this.gate.enqueue({
        arrivedAtMs,
        timeoutMs: timeoutMsOf(headers),
        isCancelled: () => call.isCancelled,
        run: () => this.decide(message, (name) => headers[name]?.toString()).then(answer),
        shed: () => call.answer(OVERLOADED_RESPONSE),
      }),
    );
  }

  private countArrival(): void {
    if (++this.arrivalsInTurn === 1) setImmediate(() => (this.arrivalsInTurn = 0));
    if (this.arrivalsInTurn === CHECKS_IN_FULL_READ) this.gate.noteUnreadInput();
  }

  private widenWindow(session: Http2Session): void {
    if (this.widened.has(session)) return;
    this.widened.add(session);
    session.setLocalWindowSize(CONNECTION_WINDOW_BYTES);
  }

  private handleCompressedCheck(call: ServerUnaryCall<Buffer, Buffer>, callback: sendUnaryData<Buffer>): void {
    const callHeaders: HeaderReader = (name) => call.metadata.get(name)[0]?.toString();
    this.gate.enqueue({
      timeoutMs: Number(call.getDeadline()) - Date.now(),
      isCancelled: () => call.cancelled,
      run: () =>
        this.decide(call.request, callHeaders).then((decision) =>
          call.cancelled ? this.gate.withdraw(decision) : callback(null, writeCheckResponse(decision)),
        ),
      shed: () => callback(null, OVERLOADED_RESPONSE),
    });
  }

  private handleCompressedRateLimit(call: ServerUnaryCall<Buffer, Buffer>, callback: sendUnaryData<Buffer>): void {
    serveRateLimit(this.gate, {
      message: call.request,
      timeoutMs: Number(call.getDeadline()) - Date.now(),
      callHeaders: (name) => call.metadata.get(name)[0]?.toString(),
      isCancelled: () => call.cancelled,
      answer: (response) => callback(null, response),
      fail: (code, details) => callback({ code, details }),
    });
  }

  private decide(message: Buffer, callHeaders: HeaderReader): Promise<Decision> {
    return this.gate.check(readCheckRequest(message), callHeaders);
  }
}
