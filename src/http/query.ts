/** A request's target after some query parameters were taken out of it. */
export interface StrippedQuery {
  /** The path and the other parameters, exactly as they were sent. */
  readonly target: string;
  /** The names that were taken out, as the client spelled them. */
  readonly removed: readonly string[];
}

/** Splits a target's query into its `name=value` pairs, without decoding them. */
export function rawPairs(target: string): string[] {
  const mark = target.indexOf('?');
  return mark < 0 ? [] : target.slice(mark + 1).split('&');
}

export function rawName(pair: string): string {
  const mark = pair.indexOf('=');
  return mark < 0 ? pair : pair.slice(0, mark);
}

/** Whether a pair has this name once it is decoded, as `%6Bey=1` has the name `key`. */
export function hasName(pair: string, name: string): boolean {
  const spelled = rawName(pair);
  return /[%+]/.test(spelled) ? new URLSearchParams(`?${spelled}`).has(name) : spelled === name;
}

/** Takes every spelling of these parameters out of a target. Returns `undefined` if it has none of them. */
export function withoutParameters(target: string, names: readonly string[]): StrippedQuery | undefined {
  const kept: string[] = [];
  const removed = new Set<string>();
  for (const pair of rawPairs(target)) {
    if (names.some((name) => hasName(pair, name))) removed.add(rawName(pair));
    else kept.push(pair);
  }
  if (removed.size === 0) return undefined;
  const path = target.slice(0, target.indexOf('?'));
  return { target: kept.length === 0 ? path : `${path}?${kept.join('&')}`, removed: [...removed] };
}
