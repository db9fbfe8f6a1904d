import { chunksOf, groupBy, itemAt } from '../common/collections.js';
import { ExpressionError } from '../cel/expression.js';
import { reportField, type ResponseReport } from '../http/response-report.js';
import type { Adjustment, CounterStore } from '../store/counters.js';
import { StoreUnavailableError } from '../store/store.js';
import type { AmendmentQueue, QueuedAmendment } from './amendment-queue.js';
import type { Limit } from './limit.js';
import { KEEP_USED_TICKETS_MS, readTicket, type Reservation, type Ticket } from './ticket.js';

/** A small number keeps each Redis script short, which matters because checks wait behind it. */
const ADJUSTMENTS_PER_CALL = 16;

export const SETTLEMENT_RESULTS = [
  'settled',
  'no_response',
  'interrupted',
  'failed',
  'unavailable',
  'invalid_ticket',
  'repeated',
] as const;
export type SettlementResult = (typeof SETTLEMENT_RESULTS)[number];

export interface UpstreamResponse extends ResponseReport {
  readonly code: number;
  readonly headers: ReadonlyMap<string, string>;
  /** Envoy made this answer itself. */
  readonly local?: boolean;
  /** The exchange ended early, in a way that the caller can bring about. */
  readonly interrupted?: boolean;
  /** Envoy gave up waiting for the upstream. */
  readonly timedOut?: boolean;
}

/** How an admitted request ended. */
export interface Completion {
  readonly ticket: string;
  /** The response is `undefined` if the client hung up before it came. */
  readonly response: UpstreamResponse | undefined;
}

/** The result for one reservation, or for a ticket that was rejected. Unless it is `settled`, the charge stands. */
export interface Settlement {
  readonly result: SettlementResult;
  readonly limit?: Limit;
  /** The units charged beyond the reservation, which are negative for a refund. */
  readonly delta?: number;
  readonly cause?: string;
}

export interface SettlementContext {
  readonly counters: CounterStore;
  readonly amendments: AmendmentQueue;
  readonly ticketKey: string | undefined;
  readonly nowMs: number;
  findLimit(owner: string, name: string): Limit | undefined;
}

type Correction = Adjustment & { readonly limit: Limit };
type VerifiedCompletion = { readonly ticket: Ticket; readonly response: UpstreamResponse | undefined };

function responseField(response: UpstreamResponse, field: string | undefined): unknown {
  if (field === 'code') return BigInt(response.code);
  if (field === 'local') return response.local ?? false;
  return reportField(response, field) ?? response.headers;
}

/** Returns a reservation's true cost, or the reason why it stands as it is. */
function trueCostOf(
  { owner, name, cost }: Reservation,
  { ticket, response }: VerifiedCompletion,
  context: SettlementContext,
): { readonly limit: Limit; readonly trueCost: number } | Settlement {
  const limit = context.findLimit(owner, name);
  // Refunding a call that its client abandoned would make every call free.
  if (response === undefined) return { result: 'no_response', limit };
  if (limit?.settle === undefined) return { result: 'failed', cause: `${owner} no longer settles ${name}` };
  const trueCost = limit.settle.evaluate({
    resolve: (variable, field) => (variable === 'cost' ? BigInt(cost) : responseField(response, field)),
  });
  if (trueCost instanceof ExpressionError) return { result: 'failed', limit, cause: trueCost.message };
  const callerCouldCauseIt = response.interrupted || (response.timedOut && ticket.callerSetTimeout);
  // The upstream's final figures are the true cost, whenever the caller hung up.
  const isFinal = response.usage !== undefined && limit.settle.fields.has('response.usage');
  if (trueCost < cost && callerCouldCauseIt && !isFinal) return { result: 'interrupted', limit };
  return { limit, trueCost };
}

/** Returns the change to the history, if the reservation is in one. */
function amendmentsOf({ name, cost, counter, date, local }: Reservation, trueCost: number): QueuedAmendment[] {
  return date ? [{ name, counter, date, used: trueCost, unsettled: -cost, refused: 0, awaitsEntry: local }] : [];
}

/** The counters keep their reservations, but the history gets the true costs once the store is back. */
function defer(completion: VerifiedCompletion, context: SettlementContext): void {
  const amendments = completion.ticket.reservations.flatMap((reservation) => {
    const outcome = reservation.date && trueCostOf(reservation, completion, context);
    return outcome === undefined || 'result' in outcome ? [] : amendmentsOf(reservation, outcome.trueCost);
  });
  context.amendments.deferred.add(completion.ticket, amendments, context.nowMs);
}

/** Returns the store's answer. If the store is unavailable, it records each item as unsettled and returns nothing. */
async function orUnsettled<T>(call: Promise<T[]>, items: number, settlements: Settlement[]): Promise<T[]> {
  try {
    return await call;
  } catch (error) {
    if (!(error instanceof StoreUnavailableError)) throw error;
    for (let i = 0; i < items; i++) settlements.push({ result: 'unavailable', cause: error.message });
    return [];
  }
}

/** Corrects reservations to their true cost. A ticket is marked as used first, so no failure can settle it twice. */
export async function settle(completions: readonly Completion[], context: SettlementContext): Promise<Settlement[]> {
  const { counters, ticketKey, nowMs } = context;
  if (ticketKey === undefined) return completions.map(() => ({ result: 'unavailable' }));
  const settlements: Settlement[] = [];
  const verified: VerifiedCompletion[] = [];
  for (const { ticket: text, response } of completions) {
    const ticket = readTicket(text, ticketKey, nowMs);
    if (ticket) verified.push({ ticket, response });
    else settlements.push({ result: 'invalid_ticket' });
  }

  const corrections: Correction[] = [];
  const amendments: QueuedAmendment[] = [];
  for (const [series, own] of groupBy(verified, ({ ticket }) => ticket.series)) {
    const numbers = own.map(({ ticket }) => ticket.number);
    const firstUses = await orUnsettled(
      counters.markTicketsUsed(series, numbers, KEEP_USED_TICKETS_MS),
      own.length,
      settlements,
    );
    if (firstUses.length === 0) for (const completion of own) defer(completion, context);
    firstUses.forEach((isFirstUse, i) => {
      const completion = itemAt(own, i);
      if (!isFirstUse) return void settlements.push({ result: 'repeated' });
      for (const reservation of completion.ticket.reservations) {
        const outcome = trueCostOf(reservation, completion, context);
        if ('result' in outcome) {
          settlements.push(outcome);
          continue;
        }
        const { limit, trueCost } = outcome;
        const { cost, counter, receipt } = reservation;
        amendments.push(...amendmentsOf(reservation, trueCost));
        if (trueCost === cost || receipt === 0) settlements.push({ result: 'settled', limit, delta: 0 });
        else corrections.push({ limit, counter, receipt, delta: trueCost - cost });
      }
    });
  }

  const billed = context.amendments.post(amendments);
  const partitions = groupBy(corrections, ({ counter }) => counters.partitionOf(counter.callerHash)).values();
  await Promise.all(
    Array.from(partitions, async (own) => {
      for (const chunk of chunksOf(own, ADJUSTMENTS_PER_CALL)) {
        const deltas = await orUnsettled(counters.adjust(chunk), chunk.length, settlements);
        deltas.forEach((delta, i) => settlements.push({ result: 'settled', limit: itemAt(chunk, i).limit, delta }));
      }
    }),
  );
  await billed;
  return settlements;
}
