import { randomBytes } from 'node:crypto';
import { billingDateOf } from '../store/billing-date.js';
import type { Counter } from '../store/counters.js';
import type { BillingDate } from '../store/history.js';
import { signPayload, verifiedPayload } from './signed-text.js';
import type { Usage } from './usage.js';

export const TICKET_LIFETIME_MS = 3_600_000;
/** The store remembers used tickets for longer than a ticket is valid, even if the replicas' clocks differ. */
export const KEEP_USED_TICKETS_MS = TICKET_LIFETIME_MS + 600_000;
const VERSION = '1';
/**
 * Tickets are numbered within a series that has a random name. The store keeps one bit for each ticket of a series, so
 * a series takes at most a kilobyte.
 */
const TICKETS_PER_SERIES = 8192;

/** A charge that awaits its true cost. It holds digests and numbers, and nothing secret. */
export interface Reservation {
  readonly owner: string;
  readonly name: string;
  readonly cost: number;
  readonly receipt: number;
  readonly counter: Counter;
  /** Where the caller's history holds the reservation, if the limit keeps one. */
  readonly date?: BillingDate;
  /** The reservation was made without the store, so it reaches the history only with its replica's write-back. */
  readonly local?: true;
}

export interface Ticket {
  readonly series: string;
  readonly number: number;
  readonly expiresAtMs: number;
  readonly reservations: readonly Reservation[];
  /** The request named a timeout of its own. A reader that does not know this field ignores it. */
  readonly callerSetTimeout?: true;
}

/** A counter as a ticket spells it. Replicas of every version exchange tickets, so these names never change. */
type CounterJson = Pick<Counter, 'id' | 'algorithm' | 'limit' | 'windowMs' | 'capacity' | 'alignment'> & {
  readonly slot: string;
};

type ReservationJson = Omit<Reservation, 'counter'> & { readonly counter: CounterJson };

type TicketJson = Omit<Ticket, 'series' | 'reservations'> & {
  /** The series, under its released name. */
  readonly book: string;
  readonly reservations: readonly ReservationJson[];
  /**
   * The reservations that are in a history but in no counter, because they went past a Warn or Audit limit or were made
   * without the store. They stand apart, since a reader that knows no history would adjust the counter for them.
   */
  readonly uncounted?: readonly ReservationJson[];
};

function counterToJson({ callerHash, id, algorithm, limit, windowMs, capacity, alignment }: Counter): CounterJson {
  return { slot: callerHash, id, algorithm, limit, windowMs, capacity, alignment };
}

function counterFromJson({ slot, ...rest }: CounterJson): Counter {
  return { callerHash: slot, ...rest };
}

function reservationToJson(usage: Usage): ReservationJson {
  const {
    limit: { owner, name },
    cost,
    receipt,
    counter,
    billed,
    local,
  } = usage;
  return {
    owner,
    name,
    cost,
    receipt: local ? 0 : receipt,
    counter: counterToJson(counter),
    date: billed && billingDateOf(billed, usage),
    local: local || undefined,
  };
}

/** Envoy obeys these headers if it trusts the caller, or if the route asks for it, as Istio's routes do. */
const TIMEOUT_HEADERS = [
  'grpc-timeout',
  'x-envoy-upstream-rq-timeout-ms',
  'x-envoy-upstream-rq-per-try-timeout-ms',
  'x-envoy-upstream-rq-timeout-alt-response',
  'x-envoy-expected-rq-timeout-ms',
];

interface TicketedRequest {
  readonly timeMs: number;
  readonly headers: ReadonlyMap<string, string>;
}

/** Numbers and signs one process's tickets. */
export class TicketIssuer {
  private series = '';
  private nextNumber = TICKETS_PER_SERIES;

  /** Returns `undefined` if there is nothing to settle. A charge made without the store is settled only in a history. */
  issue(usages: readonly Usage[], key: string | undefined, request: TicketedRequest): string | undefined {
    const reserved = usages
      .filter(
        ({ limit, receipt, billed, local }) =>
          limit.settle !== undefined && (billed !== undefined || (receipt !== 0 && !local)),
      )
      .map(reservationToJson);
    if (reserved.length === 0 || key === undefined) return undefined;
    if (this.nextNumber === TICKETS_PER_SERIES)
      [this.series, this.nextNumber] = [randomBytes(12).toString('base64url'), 0];
    const uncounted = reserved.filter(({ receipt }) => receipt === 0);
    const ticket: TicketJson = {
      book: this.series,
      number: this.nextNumber++,
      expiresAtMs: request.timeMs + TICKET_LIFETIME_MS,
      reservations: reserved.filter(({ receipt }) => receipt !== 0),
      uncounted: uncounted.length > 0 ? uncounted : undefined,
      callerSetTimeout: TIMEOUT_HEADERS.some((name) => request.headers.has(name)) || undefined,
    };
    return signPayload(VERSION, ticket, key);
  }
}

/** Returns `undefined` if the ticket was altered, has expired, or is of another version. */
export function readTicket(text: string, key: string, nowMs: number): Ticket | undefined {
  const json = verifiedPayload(VERSION, text, key) as TicketJson | undefined;
  if (json === undefined) return undefined;
  const { book: series, uncounted = [], ...ticket } = json;
  const reservations = [...ticket.reservations, ...uncounted].map((each) => ({
    ...each,
    counter: counterFromJson(each.counter),
  }));
  return nowMs < ticket.expiresAtMs ? { series, ...ticket, reservations } : undefined;
}
