import type { Registry } from 'prom-client';
import { SEAT_RESULTS, type SeatKeeper } from '../quota/seat-keeper.js';
import { FastCounter } from './fast-counter.js';

export function watchSeats(registry: Registry, seats: SeatKeeper): void {
  const help = "Attempts to free or renew an open request's place (its seat) in a Concurrency limit.";
  const updates = new FastCounter(registry, 'tollgate_seat_updates_total', help, ['result']);
  for (const result of SEAT_RESULTS) updates.series(result);
  seats.onResult = (result): void => void updates.series(result).count++;
}
