import type { sendUnaryData, ServerReadableStream } from '@grpc/grpc-js';
import {
  AccessLogType,
  type AccessLogCommon,
  type HTTPAccessLogEntry,
} from '../gen/envoy/data/accesslog/v3/accesslog.js';
import { StreamAccessLogsMessage } from '../gen/envoy/service/accesslog/v3/als.js';
import type { Completion, UpstreamResponse } from '../quota/settlement.js';
import { HTTP_METADATA_PREFIX, METADATA_NAMESPACE } from './answer-parts.js';
import type { Gate } from './gate.js';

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

function completionOf({ commonProperties, response }: HTTPAccessLogEntry): Completion[] {
  const metadata = commonProperties?.metadata?.filterMetadata.get(METADATA_NAMESPACE);
  const ticket: unknown = metadata?.ticket ?? metadata?.[`${HTTP_METADATA_PREFIX}ticket`];
  if (typeof ticket !== 'string' || !commonProperties || !FINAL_TYPES.includes(commonProperties.accessLogType))
    return [];
  if (!response?.responseCode || !isFinal(response.responseCode)) return [{ ticket, response: undefined }];
  const headers = new Map(Array.from(response.responseHeaders, ([name, value]) => [name.toLowerCase(), value]));
  const ending = endingOf(response.responseCodeDetails, commonProperties);
  return [{ ticket, response: { code: response.responseCode, headers, ...ending } }];
}

export function readCompletions(message: Buffer): Completion[] {
  // Most batches hold nothing to settle, and decoding one costs more than its checks did.
  if (!message.includes('ticket')) return [];
  try {
    return StreamAccessLogsMessage.decode(message).httpLogs?.logEntry.flatMap(completionOf) ?? [];
  } catch {
    return [];
  }
}

/** Envoy's access log service, which tells us how the upstream answered. */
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
    call.on('data', (message: Buffer) => {
      const completions = readCompletions(message);
      if (completions.length === 0) return;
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
