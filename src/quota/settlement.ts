import { chunksOf, groupBy, itemAt } from '../common/collections.js';
import { ExpressionError } from '../cel/expression.js';
import type { Adjustment, CounterStore } from '../store/counters.js';
import { StoreUnavailableError } from '../store/store.js';
import type { Limit } from './limit.js';
import { readTicket, TICKET_LIFETIME_MS, type Reservation, type Ticket } from './ticket.js';

/** Longer than a ticket lasts, on any replica's clock. */
const KEEP_BOOK_MS = TICKET_LIFETIME_MS + 600_000;
/** Keeps each script short: checks wait behind it. */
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

export interface UpstreamResponse {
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
  /** `undefined` if the client hung up first. */
  readonly response: UpstreamResponse | undefined;
}

/** One for each reservation, or for a ticket that was turned away. With any result but `settled` the charge stands. */
export interface Settlement {
  readonly result: SettlementResult;
  readonly limit?: Limit;
  /** Units charged beyond the reservation; negative for a refund. */
  readonly delta?: number;
  readonly cause?: string;
}

export interface SettlementContext {
  readonly counters: CounterStore;
  readonly ticketKey: string | undefined;
  readonly nowMs: number;
  findLimit(owner: string, name: string): Limit | undefined;
}

type Correction = Adjustment & { readonly limit: Limit };
type Redemption = { readonly ticket: Ticket; readonly response: UpstreamResponse | undefined };

function responseField({ code, headers, local = false }: UpstreamResponse, field: string | undefined): unknown {
  if (field === 'code') return BigInt(code);
  return field === 'local' ? local : headers;
}

function correctionOf(
  reservation: Reservation,
  { ticket, response }: Redemption,
  context: SettlementContext,
): Correction | Settlement {
  const { owner, name, cost, counter, receipt } = reservation;
  const limit = context.findLimit(owner, name);
  // Refunding a call that its client abandoned would make every call free.
  if (response === undefined) return { result: 'no_response', limit };
  if (limit?.settle === undefined) return { result: 'failed', cause: `${owner} no longer settles ${name}` };
  const trueCost = limit.settle.evaluate({
    resolve: (variable, field) => (variable === 'cost' ? BigInt(cost) : responseField(response, field)),
  });
  if (trueCost instanceof ExpressionError) return { result: 'failed', limit, cause: trueCost.message };
  const callerCouldChoose = response.interrupted || (response.timedOut && ticket.callerSetTimeout);
  if (trueCost < cost && callerCouldChoose) return { result: 'interrupted', limit };
  return trueCost === cost
    ? { result: 'settled', limit, delta: 0 }
    : { limit, counter, receipt, delta: trueCost - cost };
}

/** Gives the store's answer, or else counts each item as left unsettled. */
async function attempt<T>(call: Promise<T[]>, items: number, settlements: Settlement[]): Promise<T[]> {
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
  const redemptions: Redemption[] = [];
  for (const { ticket: text, response } of completions) {
    const ticket = readTicket(text, ticketKey, nowMs);
    if (ticket) redemptions.push({ ticket, response });
    else settlements.push({ result: 'invalid_ticket' });
  }

  const corrections: Correction[] = [];
  for (const [book, own] of groupBy(redemptions, ({ ticket }) => ticket.book)) {
    const numbers = own.map(({ ticket }) => ticket.number);
    const firstUses = await attempt(counters.punchTickets(book, numbers, KEEP_BOOK_MS), own.length, settlements);
    firstUses.forEach((isFirstUse, i) => {
      const redemption = itemAt(own, i);
      if (!isFirstUse) return void settlements.push({ result: 'repeated' });
      for (const reservation of redemption.ticket.reservations) {
        const outcome = correctionOf(reservation, redemption, context);
        if ('result' in outcome) settlements.push(outcome);
        else corrections.push(outcome);
      }
    });
  }

  const partitions = groupBy(corrections, ({ counter }) => counters.partitionOf(counter.callerHash)).values();
  await Promise.all(
    Array.from(partitions, async (own) => {
      for (const chunk of chunksOf(own, ADJUSTMENTS_PER_CALL)) {
        const deltas = await attempt(counters.adjust(chunk), chunk.length, settlements);
        deltas.forEach((delta, i) => settlements.push({ result: 'settled', limit: itemAt(chunk, i).limit, delta }));
      }
    }),
  );
  return settlements;
}
