import type { Clock } from '../../common/clock.js';
import { getOrCreate } from '../../common/collections.js';
import {
  byPeriod,
  type Amendment,
  type CallerHistory,
  type HistoryPage,
  type HistoryStore,
  type Totals,
} from '../history.js';
import { NothingChargedError } from '../store.js';

/** This many callers are checked for expired periods at each write, so that the sweep outruns growth. */
const SWEEP_STEP = 2;

type Tally = { -readonly [K in keyof Totals]: Totals[K] } & { latestAtMs: number };

interface Period {
  readonly counterId: string;
  readonly totals: Tally;
  readonly days: Map<number, Tally>;
  keepUntilMs: number;
}

interface Account {
  readonly name: string;
  readonly callerHash: string;
  readonly caller: string;
  readonly periods: Map<string, Period>;
  /** No period expires before this time. */
  trimAtMs: number;
}

function emptyTally(fromMs: number, toMs: number): Tally {
  return { fromMs, toMs, plan: '', included: 0, used: 0, unsettled: 0, over: 0, refused: 0, latestAtMs: 0 };
}

function totalsOf({ fromMs, toMs, plan, included, used, unsettled, over, refused }: Tally): Totals {
  return { fromMs, toMs, plan, included, used, unsettled: Math.max(0, unsettled), over, refused };
}

function periodKey({ counter, date }: Amendment): string {
  return `${counter.id} ${date.fromMs} ${date.toMs}`;
}

/** A free request updates the plan and the size, but opens no period. */
function isFree({ used, unsettled, refused }: Amendment): boolean {
  return used === 0 && unsettled === 0 && refused === 0;
}

function addTo(period: Tally, day: Tally, amendment: Amendment): void {
  const { counter, unsettled, refused, request } = amendment;
  const used = Math.max(amendment.used, -day.used);
  const excess = Math.max(0, period.used + Math.max(used, 0) - counter.limit);
  // A refund takes the units beyond the size first. `used` never falls below 0, nor below `over`.
  const over =
    used >= 0
      ? Math.min(used, excess)
      : -Math.min(day.over, Math.max(Math.min(-used, excess), day.over - day.used - used));
  for (const tally of [period, day]) {
    tally.used += used;
    tally.unsettled += unsettled;
    tally.over += over;
    tally.refused += refused;
    if (request === undefined || request.atMs < tally.latestAtMs) continue;
    tally.latestAtMs = request.atMs;
    tally.plan = request.plan;
    tally.included = counter.limit;
  }
}

/** Holds callers' histories in this process. It must give the same results as `history.lua`. */
export class MemoryHistory implements HistoryStore {
  private readonly accounts = new Map<string, Account>();
  private sweeper = this.accounts.values();
  /** The sorted caller hashes of a limit's name. A list is kept until a caller comes or goes. */
  private readonly listings = new Map<string, string[]>();
  private dayCount = 0;

  constructor(
    private readonly clock: Clock,
    private readonly maxDays: number,
  ) {}

  /** Throws unless all of the amendments can be applied. */
  makeRoom(amendments: readonly Amendment[]): void {
    for (let step = 0; step < amendments.length * SWEEP_STEP; step++) this.sweep();
    const newDays = amendments.filter((amendment) => {
      const account = this.accounts.get(`${amendment.name} ${amendment.counter.callerHash}`);
      const period = account?.periods.get(periodKey(amendment));
      return amendment.request && (period ? !period.days.has(amendment.date.dayFromMs) : !isFree(amendment));
    });
    if (this.dayCount + newDays.length > this.maxDays)
      throw new NothingChargedError(`the in-process store is full (${this.maxDays} days of history)`);
  }

  apply(amendment: Amendment): boolean {
    const {
      name,
      counter: { callerHash, id: counterId },
      date,
      request,
    } = amendment;
    const nowMs = this.clock();
    let account = this.accounts.get(`${name} ${callerHash}`);
    let period = account?.periods.get(periodKey(amendment));
    if (Math.max(period?.keepUntilMs ?? 0, request?.keepUntilMs ?? 0) <= nowMs) return false;
    if (period === undefined && isFree(amendment)) return false;
    let day = period?.days.get(date.dayFromMs);
    if (request !== undefined) {
      if (account === undefined) this.listings.delete(name);
      account ??= { name, callerHash, caller: request.caller, periods: new Map(), trimAtMs: Infinity };
      period ??= { counterId, totals: emptyTally(date.fromMs, date.toMs), days: new Map(), keepUntilMs: 0 };
      if (day === undefined) this.dayCount++;
      day ??= emptyTally(date.dayFromMs, date.dayToMs);
      period.days.set(date.dayFromMs, day);
      period.keepUntilMs = Math.max(period.keepUntilMs, request.keepUntilMs);
      account.periods.set(periodKey(amendment), period);
      account.trimAtMs = Math.min(account.trimAtMs, period.keepUntilMs);
      this.accounts.set(`${name} ${callerHash}`, account);
    }
    if (period === undefined || day === undefined) return false;
    addTo(period.totals, day, amendment);
    return true;
  }

  amend(amendments: readonly Amendment[]): Promise<boolean[]> {
    return new Promise((resolve) => {
      this.makeRoom(amendments);
      resolve(amendments.map((amendment) => this.apply(amendment)));
    });
  }

  read(name: string, callerHash: string): Promise<CallerHistory | undefined> {
    return Promise.resolve(this.historyOf(name, callerHash));
  }

  list(name: string, after: string | undefined, count: number): Promise<HistoryPage> {
    const hashes = getOrCreate(this.listings, name, () =>
      [...this.accounts.values()].flatMap((account) => (account.name === name ? account.callerHash : [])).sort(),
    );
    if (hashes.length === 0) this.listings.delete(name);
    const start = hashes.findIndex((hash) => hash > (after ?? ''));
    const page = start < 0 ? [] : hashes.slice(start, start + count);
    return Promise.resolve({
      callers: page.flatMap((hash) => this.historyOf(name, hash) ?? []),
      next: start >= 0 && start + count < hashes.length ? page.at(-1) : undefined,
    });
  }

  private historyOf(name: string, callerHash: string): CallerHistory | undefined {
    const account = this.accounts.get(`${name} ${callerHash}`);
    if (account === undefined || !this.trim(account)) return undefined;
    const periods = Array.from(account.periods.values(), ({ counterId, totals, days }) => ({
      ...totalsOf(totals),
      counterId,
      days: Array.from(days.values(), totalsOf).sort((a, b) => a.fromMs - b.fromMs),
    }));
    return { callerHash, caller: account.caller, periods: periods.sort(byPeriod) };
  }

  private sweep(): void {
    const { value: account } = this.sweeper.next();
    if (account === undefined) this.sweeper = this.accounts.values();
    else this.trim(account);
  }

  /** Drops the expired periods, and returns whether any is left. */
  private trim(account: Account): boolean {
    const nowMs = this.clock();
    if (nowMs < account.trimAtMs) return true;
    account.trimAtMs = Infinity;
    for (const [key, { keepUntilMs, days }] of account.periods) {
      if (nowMs < keepUntilMs) account.trimAtMs = Math.min(account.trimAtMs, keepUntilMs);
      else if (account.periods.delete(key)) this.dayCount -= days.size;
    }
    if (account.periods.size > 0) return true;
    this.accounts.delete(`${account.name} ${account.callerHash}`);
    this.listings.delete(account.name);
    return false;
  }
}
