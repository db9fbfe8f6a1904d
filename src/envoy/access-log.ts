import type { sendUnaryData, ServerReadableStream } from '@grpc/grpc-js';
import {
  AccessLogType,
  type AccessLogCommon,
  type HTTPAccessLogEntry,
} from '../gen/envoy/data/accesslog/v3/accesslog.js';
import { StreamAccessLogsMessage } from '../gen/envoy/service/accesslog/v3/als.js';
import type { SeatReport } from '../quota/seat-keeper.js';
import type { Completion, UpstreamResponse } from '../quota/settlement.js';
import { HTTP_METADATA_PREFIX, METADATA_NAMESPACE } from './answer-parts.js';
import type { Gate } from './gate.js';
import { reportOf } from './logged-report.js';

/** The `log_name` of the shipped logger for seats. Its entries are not settled, since the other logger repeats them. */
const SEAT_LOG_NAME = 'tollgate-seats';

/** Only these types of entry mark the end of a request. Envoy writes the others while it is still under way. */
const FINAL_TYPES = [AccessLogType.NotSet, AccessLogType.DownstreamEnd];

// These match Envoy's `response_code_details`. An error of the upstream's protocol stands in braces, after a prefix.
const HANG_UP = /^(downstream_|http[23]\.remote_(reset|refuse))/;
const CALLER_FAULT = /^(http[123]\.|request_(payload|overall_timeout)|max_duration_timeout|duration_timeout)/;
const UPSTREAM_ANSWER = /^($|via_upstream|upstream_reset_after_response_started)/;
const UPSTREAM_FAILURE = /^(upstream_reset_before_response_started|no_healthy_upstream)/;
const TIMEOUT = /^((upstream_)?response_timeout|upstream_per_try_(idle_)?timeout|stream_idle_timeout)/;

type Ending = Pick<UpstreamResponse, 'local' | 'interrupted' | 'timedOut'>;

/**
 * Works out who answered, and whether the caller may have cut the exchange short. An unknown ending counts as cut
 * short.
 */
function endingOf(details: string, common: AccessLogCommon): Ending {
  const flags = common.responseFlags;
  if (flags?.downstreamConnectionTermination || flags?.downstreamRemoteReset || HANG_UP.test(details)) {
    const answeredByEnvoy = CALLER_FAULT.test(details) && !HANG_UP.test(details) && !common.timeToFirstUpstreamRxByte;
    return { local: answeredByEnvoy, interrupted: true };
  }
  // A caller that holds back the end of its request can wait for Envoy or the upstream to give up on it.
  const requestWasWhole = common.timeToLastRxByte !== undefined;
  const reachedUpstream = common.timeToFirstUpstreamTxByte !== undefined || common.upstreamRequestAttemptCount > 1;
  if (UPSTREAM_ANSWER.test(details)) {
    const gaveUp = details.startsWith('upstream_reset') && reachedUpstream && !requestWasWhole;
    return { local: false, interrupted: gaveUp || (flags?.downstreamProtocolError ?? false) };
  }

  const upstreamFailed = UPSTREAM_FAILURE.test(details);
  const local = upstreamFailed || common.timeToFirstUpstreamRxByte === undefined;
  // A caller that reads slowly can run an answer that has begun into any timeout.
  if (!local || flags?.downstreamProtocolError || CALLER_FAULT.test(details)) return { local, interrupted: true };

  if (TIMEOUT.test(details)) {
    return { local, interrupted: details === 'stream_idle_timeout' && !requestWasWhole, timedOut: true };
  }
  return { local, interrupted: reachedUpstream && !(upstreamFailed && requestWasWhole) };
}

/** A 1xx only announces an answer, except 101, which is the answer to an upgrade. */
function isFinal(code: number): boolean {
  return code >= 200 || code === 101;
}

function metadataField(common: AccessLogCommon | undefined, name: 'ticket' | 'seats'): unknown {
  const metadata = common?.metadata?.filterMetadata.get(METADATA_NAMESPACE);
  return metadata?.[name] ?? metadata?.[HTTP_METADATA_PREFIX + name];
}

function seatReportOf({ commonProperties }: HTTPAccessLogEntry): SeatReport[] {
  const ticket = metadataField(commonProperties, 'seats');
  if (typeof ticket !== 'string' || !commonProperties) return [];
  const ended = FINAL_TYPES.includes(commonProperties.accessLogType);
  return ended || commonProperties.accessLogType === AccessLogType.DownstreamPeriodic ? [{ ticket, ended }] : [];
}

function completionOf({ commonProperties, response }: HTTPAccessLogEntry): Completion[] {
  const ticket = metadataField(commonProperties, 'ticket');
  if (typeof ticket !== 'string' || !commonProperties || !FINAL_TYPES.includes(commonProperties.accessLogType))
    return [];
  if (!response?.responseCode || !isFinal(response.responseCode)) return [{ ticket, response: undefined }];
  const headers = new Map(Array.from(response.responseHeaders, ([name, value]) => [name.toLowerCase(), value]));
  const ending = endingOf(response.responseCodeDetails, commonProperties);
  return [
    { ticket, response: { code: response.responseCode, headers, ...ending, ...reportOf(response, commonProperties) } },
  ];
}

interface LogBatch {
  /** Only the first batch of a stream names its logger. */
  readonly logName?: string;
  readonly completions: Completion[];
  readonly seatReports: SeatReport[];
}

function readBatch(message: Buffer): LogBatch {
  // Most batches hold no ticket of either kind, and decoding one costs more than its checks did.
  if (!message.includes('ticket') && !message.includes('seats')) return { completions: [], seatReports: [] };
  try {
    const { identifier, httpLogs } = StreamAccessLogsMessage.decode(message);
    const entries = httpLogs?.logEntry ?? [];
    return {
      logName: identifier?.logName,
      completions: entries.flatMap(completionOf),
      seatReports: entries.flatMap(seatReportOf),
    };
  } catch {
    return { completions: [], seatReports: [] };
  }
}

export function readCompletions(message: Buffer): Completion[] {
  return readBatch(message).completions;
}

/** Envoy's access log service, which tells us how the upstream answered and which requests are still open. */
export class AccessLogService {
  private readonly streams = new Set<() => void>();
  private readonly settling = new Set<Promise<void>>();
  private closing = false;

  constructor(private readonly gate: Gate) {}

  handle(call: ServerReadableStream<Buffer, Buffer>, callback: sendUnaryData<Buffer>): void {
    const end = (): void => {
      if (this.streams.delete(end)) callback(null, Buffer.alloc(0));
    };
    this.streams.add(end);
    if (this.closing) return end();
    call.on('end', end).on('error', end).on('cancelled', end);
    let isSeatLog = false;
    call.on('data', (message: Buffer) => {
      const { logName, completions, seatReports } = readBatch(message);
      isSeatLog ||= logName === SEAT_LOG_NAME;
      if (seatReports.length > 0) this.gate.reportSeats(seatReports);
      if (isSeatLog || completions.length === 0) return;
      // The stream waits for each batch, so that with a slow store the backlog stays with Envoy, which bounds it.
      call.pause();
      const work = this.gate.settle(completions).then(() => {
        this.settling.delete(work);
        call.resume();
      });
      this.settling.add(work);
    });
  }

  /** Envoy never ends these streams, and a graceful shutdown would wait for them for ever. */
  async close(): Promise<void> {
    this.closing = true;
    for (const end of this.streams) end();
    while (this.settling.size > 0) await Promise.all(this.settling);
  }
}
