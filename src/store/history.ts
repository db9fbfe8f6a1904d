/** What a debit of a limit with `history` carries, so that the charge can also write the caller's bill. */
export interface Billing {
  /** The limit's name. A caller has one history for each name. */
  readonly name: string;
  /** The caller as reports print it. */
  readonly caller: string;
  /** The caller's plan, or `''` if it has none. */
  readonly plan: string;
  /** True if the units are a reservation, which counts as unsettled until its true cost is known. */
  readonly reserves: boolean;
  /** Four midnights around the present, in the limit's time zone. */
  readonly days: readonly number[];
  /** How long a period is kept after its end: one length for each of the three periods around the present. */
  readonly keepMs: readonly number[];
}

export interface Totals {
  readonly fromMs: number;
  readonly toMs: number;
  /** The plan at the caller's latest request in this time, or `''` if it had none. */
  readonly plan: string;
  /** The limit's size at the caller's latest request in this time. */
  readonly included: number;
  readonly used: number;
  readonly unsettled: number;
  /** The units that took the period's `used` beyond the size that was in force when they were admitted. */
  readonly over: number;
  readonly refused: number;
}

export interface PeriodHistory extends Totals {
  /** Tells apart the limits that share a name. It starts with the limit's `counterId`. */
  readonly counterId: string;
  /** The days with traffic, oldest first. A day is cut to the part that lies within the period. */
  readonly days: readonly Totals[];
}

export function byPeriod(a: PeriodHistory, b: PeriodHistory): number {
  return a.fromMs - b.fromMs || a.toMs - b.toMs || (a.counterId < b.counterId ? -1 : 1);
}

export interface CallerHistory {
  readonly callerHash: string;
  readonly caller: string;
  /** The periods with traffic that are still kept, oldest first. The open period is among them. */
  readonly periods: readonly PeriodHistory[];
}

export interface HistoryPage {
  readonly callers: readonly CallerHistory[];
  /** The cursor of the next page, or `undefined` after the last. A page that has one may still be short or empty. */
  readonly next: string | undefined;
}

/** A cursor is the hash of the caller after which a listing goes on. */
export const HISTORY_CURSOR = /^[\w-]{1,64}$/;

/** The period and the day in which a request is billed. */
export interface BillingDate {
  readonly fromMs: number;
  readonly toMs: number;
  readonly dayFromMs: number;
  readonly dayToMs: number;
}

/** A change to a caller's history that no charge makes: a settlement, a refund, or what happened in an outage. */
export interface Amendment {
  readonly name: string;
  /** `limit` is the size that was in force for the request. */
  readonly counter: { readonly callerHash: string; readonly id: string; readonly limit: number };
  readonly date: BillingDate;
  readonly used: number;
  readonly unsettled: number;
  readonly refused: number;
  /** Describes a request that the history has not seen. Without it, only a day that is stored is changed. */
  readonly request?: Pick<Billing, 'caller' | 'plan'> & { readonly atMs: number; readonly keepUntilMs: number };
}

/** Every method rejects with `StoreUnavailableError` when the store cannot answer in time. */
export interface HistoryReader {
  /** Returns `undefined` if nothing is kept for the caller. */
  read(name: string, callerHash: string): Promise<CallerHistory | undefined>;
  /**
   * Lists at most `count` callers. The order is fixed, so a caller that has a history throughout a listing is in it
   * exactly once. `after` must match `HISTORY_CURSOR`.
   */
  list(name: string, after: string | undefined, count: number): Promise<HistoryPage>;
}

export interface HistoryStore extends HistoryReader {
  /**
   * Amends histories of one partition. Returns for each whether it was applied, which it is not if its period is no
   * longer stored. Rejects with `NothingChargedError` if it is certain that nothing changed.
   */
  amend(amendments: readonly Amendment[]): Promise<boolean[]>;
}
