import { capacityOf, firstWhere, lengthOf, newCounter, type ModelCounter, type Rule } from './model-counters.js';

export interface Ask {
  rule: Rule;
  /** A caller's name, or the key that all share. */
  owner: string;
  cost: number;
}

const seconds = (ms: number) => Math.ceil(ms / 1000);

/** The answers that docs/quotas.md promises. */
export class Model {
  private readonly counters = new Map<string, ModelCounter>();

  constructor(private readonly sinceMs: number) {}

  call(asks: Ask[], now: number) {
    const limits = asks.map((ask) => {
      const counter = this.counterOf(ask);
      const fitsAt = (time: number) =>
        ask.cost === 0 || counter.used(ask.rule, time) + ask.cost <= capacityOf(ask.rule);
      return { ...ask, counter, fitsAt, fits: fitsAt(now) };
    });
    const denying = limits.filter(({ rule, fits }) => rule.action === 'Deny' && !fits);
    const charges = limits.flatMap(({ rule, counter, cost, fits }) => {
      if (denying.length === 0 && fits && cost > 0)
        return [{ rule, counter, cost, refund: counter.spend(rule, now, cost) }];
      counter.see?.(rule, now);
      return [];
    });

    const standing = limits.map((limit) => {
      const { rule, counter, cost, fitsAt } = limit;
      const used = counter.used(rule, now);
      const never = cost > capacityOf(rule);
      const wait = !denying.includes(limit) ? 0 : never ? Infinity : firstWhere((ms) => fitsAt(now + ms));
      return { rule, used, wait, left: Math.max(0, capacityOf(rule) - used), resetAt: counter.resetAt(rule, now) };
    });
    const hopeless = standing.some(({ wait }) => wait === Infinity);
    const code = denying.length === 0 ? 'ok' : hopeless ? 'cost_exceeds_limit' : 'quota_exceeded';

    const headers: Record<string, string> = {};
    const shown = standing.filter(({ rule }) => rule.action !== 'Audit');
    const show = (prefix: string, { rule, left }: (typeof shown)[number], reset: number) => {
      headers[`${prefix}-ratelimit-limit`] = String(capacityOf(rule));
      headers[`${prefix}-ratelimit-remaining`] = String(left);
      headers[`${prefix}-ratelimit-reset`] = String(reset);
    };
    const [tightest] = shown.toSorted((a, b) => (a.wait === b.wait ? a.left - b.left : b.wait - a.wait));
    if (tightest) {
      show('x', tightest, seconds(tightest.resetAt - now));
      for (const limit of shown) show(`x-${limit.rule.name}`, limit, seconds(limit.resetAt));
      const span = (rule: Rule) => seconds((lengthOf(rule) * capacityOf(rule)) / rule.limit);
      const window = (rule: Rule) => (capacityOf(rule) === rule.limit ? seconds(lengthOf(rule)) : span(rule));
      headers['ratelimit-policy'] = shown
        .map(({ rule }) => `"${rule.name}";q=${capacityOf(rule)};w=${window(rule)}`)
        .join(', ');
      headers.ratelimit = shown
        .map(({ rule, left, resetAt }) => `"${rule.name}";r=${left};t=${seconds(resetAt - now)}`)
        .join(', ');
    }
    if (code !== 'ok') headers['content-type'] = 'application/problem+json';
    if (code === 'quota_exceeded') {
      const passesAfter = (wait: number) =>
        limits.every(({ rule, fitsAt }) => rule.action !== 'Deny' || fitsAt(now + wait * 1000));
      headers['retry-after'] = String(firstWhere(passesAfter));
    }
    const warnings = limits.filter(({ rule, fits }) => code === 'ok' && rule.action === 'Warn' && !fits);
    if (warnings.length > 0)
      headers.warning = warnings.map(({ rule }) => `299 - "the limit ${rule.name} is used up"`).join(', ');

    let open = true;
    return {
      answer: { code, headers, used: Object.fromEntries(standing.map(({ rule, used }) => [rule.name, used])) },
      charged: charges.length > 0,
      /** Without `trueCost`, the client hung up. */
      settle(trueCost: ((rule: Rule) => number) | undefined, then: number) {
        if (!open || then >= now + 3_600_000) return;
        open = false;
        for (const { rule, counter, cost, refund } of charges) {
          const extra = (trueCost?.(rule) ?? cost) - cost;
          if (extra < 0) refund(-extra, then);
          if (extra > 0) counter.owe(rule, then, extra);
        }
      },
    };
  }

  private counterOf({ rule, owner }: Ask): ModelCounter {
    const key = JSON.stringify([owner, rule.name, rule.algorithm, rule.window, rule.anchor]);
    if (!this.counters.has(key)) this.counters.set(key, newCounter(rule, this.sinceMs));
    return this.counters.get(key)!;
  }
}
