import type { Counter } from '../store/counters.js';
import { signPayload, verifiedPayload } from './signed-text.js';

/** The version differs from that of a settlement ticket, so neither can be taken for the other. */
const VERSION = 's1';

/** Replicas of every version exchange these, so the order never changes. */
type SeatJson = [callerHash: string, id: string, seat: number | undefined, leaseMs: number];

/**
 * Names the seats of one request. The ticket has no expiry, since a stream may stay open for any time, and it needs no
 * mark of use, since freeing or renewing a seat twice does what doing so once does.
 */
export function writeSeatTicket(seats: readonly Counter[], key: string): string {
  const payload = seats.map(({ callerHash, id, seat, windowMs }): SeatJson => [callerHash, id, seat, windowMs]);
  return signPayload(VERSION, payload, key);
}

/** Returns `undefined` if the ticket was altered, or is of another version. */
export function readSeatTicket(text: string, key: string): Counter[] | undefined {
  const seats = verifiedPayload(VERSION, text, key) as SeatJson[] | undefined;
  // Freeing and renewing do not depend on the limit's size.
  const unused = { limit: 0, capacity: 0, alignment: 0 };
  return seats?.map(([callerHash, id, seat, windowMs]) => {
    return { callerHash, id, algorithm: 'Concurrency', seat, windowMs, ...unused };
  });
}
