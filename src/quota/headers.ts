import type { HeaderStyle } from '../config/schema/admission-policy.js';
import { countsSeats } from './limit.js';
import { tightest, tightestByName, waitMs, type Usage } from './usage.js';

/** A header's name is in lower case. */
export type Header = readonly [name: string, value: string];

function secondsLeft({ resetAtMs, nowMs }: Usage): number {
  return Math.max(0, Math.ceil((resetAtMs - nowMs) / 1000));
}

type HeaderNames = readonly [limit: string, remaining: string, reset: string];

function namesOf(prefix: string): HeaderNames {
  return [`${prefix}-ratelimit-limit`, `${prefix}-ratelimit-remaining`, `${prefix}-ratelimit-reset`];
}

const PLAIN_NAMES = namesOf('x');

function limitHeaders(names: HeaderNames, usage: Usage, reset: number): Header[] {
  return [
    [names[0], String(usage.counter.capacity)],
    [names[1], String(usage.remaining)],
    [names[2], String(reset)],
  ];
}

/** A bucket with a burst is described by its capacity and the time it takes to fill, which gives its true rate. */
function ietfPolicy({ limit: { name }, counter }: Usage): string {
  const { capacity, limit, windowMs } = counter;
  if (countsSeats(counter)) return `"${name}";q=${capacity};qu="concurrent-requests"`;
  const fillMs = capacity === limit || capacity === 0 ? windowMs : (windowMs * capacity) / limit;
  return `"${name}";q=${capacity};w=${Math.min(Math.ceil(fillMs / 1000), 1e14)}`;
}

function ietfState(usage: Usage): string {
  const state = `"${usage.limit.name}";r=${usage.remaining}`;
  return countsSeats(usage.limit) ? state : `${state};t=${secondsLeft(usage)}`;
}

const STYLES: Record<HeaderStyle, (usages: readonly Usage[]) => Header[]> = {
  XRateLimit(usages) {
    const shown = usages.reduce(tightest);
    return limitHeaders(PLAIN_NAMES, shown, secondsLeft(shown));
  },
  PerLimit: (usages) =>
    [...tightestByName(usages)].flatMap(([name, usage]) =>
      // Some proxies drop a header with an underscore in its name.
      limitHeaders(namesOf(`x-${name.replaceAll('_', '-')}`), usage, Math.ceil(usage.resetAtMs / 1000)),
    ),
  IETFDraft10(usages) {
    const shown = [...tightestByName(usages).values()];
    return [
      ['ratelimit-policy', shown.map(ietfPolicy).join(', ')],
      ['ratelimit', shown.map(ietfState).join(', ')],
    ];
  },
};

/** Clients are not shown a limit that is only audited. */
export function rateLimitHeaders(usages: readonly Usage[], styles: readonly HeaderStyle[]): Header[] {
  const visible = usages.filter(({ limit }) => limit.action !== 'Audit');
  const headers: Header[] = [];
  if (visible.length > 0) for (const style of styles) headers.push(...STYLES[style](visible));
  return headers;
}

/** `Retry-After` names the first whole second at which the same request would fit all its limits. */
export function retryAfterHeader(usages: readonly Usage[]): Header {
  return ['retry-after', String(Math.ceil(Math.max(...usages.map(waitMs)) / 1000))];
}
