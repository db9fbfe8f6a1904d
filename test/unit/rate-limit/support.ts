import type { Descriptor, RateLimitAnswer, RateLimitCall } from '../../../src/admission/rate-limit/call.js';
import { resource } from '../../support/index.js';
import type { Rig } from '../quota/rig.js';

/** Reads `plan=free,user` as entries. A key that stands alone has no value. */
function entriesOf(text: string) {
  return text.split(',').map((entry) => {
    const [key, value] = entry.split('=');
    return { key: key!, value };
  });
}

export const domain = (descriptors: object[], rest: object = {}) =>
  resource('RateLimitDomain', 'edge', { descriptors, ...rest });

/** A rule with one limit, of 10 a minute unless `limit` says otherwise. The limit is named after the entries. */
export function rule(entries: string, limit: object = {}, rest: object = {}) {
  const name = entries.replace(/[^a-z]/g, '_');
  return { entries: entriesOf(entries), limits: [{ name, limit: 10, window: '1m', ...limit }], ...rest };
}

export const descriptor = (entries: string, rest: Partial<Descriptor> = {}): Descriptor => ({
  entries: entriesOf(entries).map(({ key, value = '' }) => ({ key, value })),
  ...rest,
});

export function callOf(descriptors: (string | Descriptor)[], rest: Partial<RateLimitCall> = {}): RateLimitCall {
  const read = descriptors.map((each) => (typeof each === 'string' ? descriptor(each) : each));
  return { domain: 'edge', descriptors: read, hits: 1, ...rest };
}

/** Such as `over_limit 3 10! -`: the result, then each descriptor's usage, with `!` if it is over. */
export function summaryOf({ result, statuses }: RateLimitAnswer): string {
  return [result, ...statuses.map(({ shown, isOver }) => `${shown?.used ?? '-'}${isOver ? '!' : ''}`)].join(' ');
}

/** Makes one call, and gives its summary. */
export async function ask(rig: Pick<Rig, 'rateLimit'>, descriptors: (string | Descriptor)[], hits = 1) {
  return summaryOf(await rig.rateLimit(callOf(descriptors, { hits })));
}

export const report = (entries: string, hits: number) => descriptor(entries, { hits });
export const refund = (entries: string, hits: number) => descriptor(entries, { hits, isRefund: true });
export const overridden = (entries: string, limit: number, windowMs = 60_000) =>
  descriptor(entries, { override: { limit, windowMs } });
