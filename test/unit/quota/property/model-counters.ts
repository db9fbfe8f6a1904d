// What docs/algorithms.md says of each algorithm, written for clarity alone. It shares no code with the stores.

export interface Rule {
  name: string;
  algorithm: 'SlidingWindow' | 'TokenBucket' | 'FixedWindow';
  limit: number;
  burst?: number;
  /** Milliseconds, or the calendar day in UTC. */
  window: number | 'day';
  anchor?: 'Consumer';
  action: 'Deny' | 'Warn' | 'Audit';
}

export interface ModelCounter {
  used(rule: Rule, now: number): number;
  resetAt(rule: Rule, now: number): number;
  /** A request that is not charged has still seen the counter under its present numbers. */
  see?(rule: Rule, now: number): void;
  /** Gives a function that refunds up to so many of these units. */
  spend(rule: Rule, now: number, units: number): (units: number, now: number) => void;
  /** A debt: it goes past the limit. */
  owe(rule: Rule, now: number, units: number): void;
  /** A refund without a receipt: it takes the units that were spent last. */
  refundNewest(rule: Rule, now: number, units: number): void;
}

export const MOST_USAGE = 2 ** 40 - 1;

export const capacityOf = (rule: Rule) => rule.burst ?? rule.limit;
export const lengthOf = (rule: Rule) => (rule.window === 'day' ? 86_400_000 : rule.window);

/** The least whole number from 0 at which `holds`, which stays true from there on. */
export function firstWhere(holds: (n: number) => boolean): number {
  let [low, high] = [0, 2 ** 44];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (holds(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

function slidingWindow(): ModelCounter {
  let log: { at: number; units: number }[] = [];
  const counted = (rule: Rule, now: number) => log.filter(({ at, units }) => units > 0 && now < at + lengthOf(rule));
  return {
    used: (rule, now) => counted(rule, now).reduce((sum, { units }) => sum + units, 0),
    resetAt: (rule, now) => (counted(rule, now)[0] ? counted(rule, now)[0]!.at + lengthOf(rule) : now),
    spend(rule, now, units) {
      const coarse = rule.limit > 2048 || this.used(rule, now) >= 2048;
      const grain = coarse ? Math.floor(lengthOf(rule) / 1000) : 1;
      log = counted(rule, now);
      const entry = { at: Math.max(Math.ceil(now / grain) * grain, ...log.map(({ at }) => at)), units };
      log.push(entry);
      return (refund, then) => {
        if (then < entry.at + lengthOf(rule)) entry.units -= refund;
      };
    },
    owe(rule, now, units) {
      const debt = Math.min(units, MOST_USAGE - this.used(rule, now));
      if (debt > 0) this.spend(rule, now, debt);
    },
    refundNewest(rule, now, units) {
      let left = units;
      for (const entry of counted(rule, now).reverse()) {
        const taken = Math.min(left, entry.units);
        entry.units -= taken;
        left -= taken;
      }
    },
  };
}

function fixedWindow(sinceMs: number): ModelCounter {
  let latest = { end: -Infinity, units: 0 };
  function windowAt(rule: Rule, now: number) {
    if (now < latest.end) return latest;
    const origin = rule.anchor ? sinceMs : 0;
    return { end: origin + firstWhere((n) => origin + n * lengthOf(rule) > now) * lengthOf(rule), units: 0 };
  }
  return {
    used: (rule, now) => windowAt(rule, now).units,
    resetAt: (rule, now) => windowAt(rule, now).end,
    spend(rule, now, units) {
      const charged = (latest = windowAt(rule, now));
      charged.units += units;
      return (refund, then) => {
        if (then < charged.end) charged.units -= refund;
      };
    },
    owe(rule, now, units) {
      this.spend(rule, now, Math.min(units, MOST_USAGE - this.used(rule, now)));
    },
    refundNewest(rule, now, units) {
      const window = windowAt(rule, now);
      window.units = Math.max(0, window.units - units);
    },
  };
}

/** Counts in parts: a token is as many parts as the window has milliseconds, so each millisecond refills `limit`. */
function tokenBucket(first: Rule): ModelCounter {
  const token = BigInt(lengthOf(first));
  const tokens = (parts: bigint) => Number((parts + token - 1n) / token);
  let kept = { rule: first, missing: 0n, at: -Infinity, fullAt: -Infinity, aside: 0, asideUntil: 0 };

  function refilled(now: number) {
    const at = Math.max(kept.at, now);
    const earned = kept.missing === 0n ? 0n : BigInt(at - kept.at) * BigInt(kept.rule.limit);
    const missing = kept.missing > earned ? kept.missing - earned : 0n;
    const aside = at < kept.asideUntil ? kept.aside : 0;
    return { ...kept, at, missing, aside, fullAt: missing === 0n ? at : kept.fullAt };
  }
  const isIdle = (now: number) => refilled(now).missing === 0n && refilled(now).aside === 0;

  function under(rule: Rule, now: number) {
    const bucket = refilled(now);
    const [before, after, used] = [capacityOf(bucket.rule), capacityOf(rule), tokens(bucket.missing)];
    const setAside = Math.max(0, Math.min(used, before) - after);
    const putBack = Math.max(0, Math.min(bucket.aside, after - before, MOST_USAGE - used));
    return {
      ...bucket,
      rule,
      missing: bucket.missing + BigInt(putBack - setAside) * token,
      aside: bucket.aside + setAside - putBack,
      asideUntil: setAside > 0 ? bucket.at + lengthOf(rule) : bucket.asideUntil,
    };
  }

  return {
    used: (rule, now) => tokens(under(rule, now).missing),
    resetAt(rule, now) {
      const { missing, at } = under(rule, now);
      return missing === 0n ? now : at + firstWhere((ms) => BigInt(ms) * BigInt(rule.limit) >= missing);
    },
    see(rule, now) {
      const edited = rule.limit !== kept.rule.limit || capacityOf(rule) !== capacityOf(kept.rule);
      if (edited && !isIdle(now)) kept = under(rule, now);
    },
    spend(rule, now, units) {
      kept = under(rule, now);
      kept.missing += BigInt(units) * token;
      const chargedAt = kept.at;
      return (refund, then) => {
        const bucket = refilled(then);
        if (bucket.missing === 0n || bucket.fullAt > chargedAt) return;
        const left = bucket.missing - BigInt(refund) * token;
        kept = { ...bucket, missing: left > 0n ? left : 0n };
      };
    },
    owe(rule, now, units) {
      const inForce = isIdle(now) ? rule : kept.rule;
      const debt = Math.min(units, MOST_USAGE - this.used(inForce, now));
      if (debt > 0) this.spend(inForce, now, debt);
    },
    refundNewest(_rule, now, units) {
      const bucket = refilled(now);
      if (bucket.missing === 0n || units === 0) return;
      const left = bucket.missing - BigInt(units) * token;
      kept = { ...bucket, missing: left > 0n ? left : 0n };
    },
  };
}

export function newCounter(rule: Rule, sinceMs: number): ModelCounter {
  if (rule.algorithm === 'TokenBucket') return tokenBucket(rule);
  return rule.algorithm === 'SlidingWindow' ? slidingWindow() : fixedWindow(sinceMs);
}
