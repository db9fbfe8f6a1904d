import { MAX_QUANTITY } from '../../cel/expression.js';
import { getOrCreate, groupBy } from '../../common/collections.js';
import { formatDuration } from '../../common/duration.js';
import { MAX_WINDOW_MS } from '../../config/schema/fields.js';
import type { Findings } from '../findings.js';
import { limitNameFor } from '../names.js';
import type { ConvertedDomain, PeerInput } from '../peer.js';
import { commented } from '../print.js';
import { formatPlace } from '../source.js';
import { identityOf, sourcesOf, type PeerLimit } from './limit.js';
import { readLimits } from './read.js';
import { ANY_VALUE, descriptorsNeeded, readsOf } from './samples.js';
import { selectorOf, type Selector } from './selector.js';
import { stepsFor, type NamedLimit } from './steps.js';

const SHORT_CALLS =
  'Limitador fails a call that lacks a descriptor which a limit reads. Here only that limit is skipped.';

interface KeptLimit extends NamedLimit, Selector {
  readonly size: number;
}

/** Of equal limits in a file, Limitador keeps the first. Files were never read together, so there the smaller counts. */
function distinctLimits(files: readonly PeerLimit[][], findings: Findings): PeerLimit[] {
  const kept = new Map<string, PeerLimit>();
  for (const limits of files) {
    const inFile = new Map<string, PeerLimit>();
    for (const limit of limits) {
      const first = getOrCreate(inFile, identityOf(limit), () => limit);
      if (first === limit) continue;
      const twin = `${formatPlace(first.place)} has the same namespace, seconds, conditions and variables`;
      findings.note(limit.place, `Limitador ignores this limit, and so it is left out: ${twin}`);
    }
    for (const [identity, limit] of inFile) {
      const other = getOrCreate(kept, identity, () => limit);
      if (other === limit) continue;
      const [smaller, larger] = limit.maxValue < other.maxValue ? [limit, other] : [other, limit];
      kept.set(identity, smaller);
      findings.note(
        larger.place,
        `the limit is left out: ${formatPlace(smaller.place)} has the same one, and no larger`,
      );
    }
  }
  return [...kept.values()];
}

function nameOf(limit: PeerLimit, windowMs: number): string {
  const matched = readsOf(limit.conditions).map(({ key, values }) =>
    values[0] === ANY_VALUE ? key : (values[0] ?? key),
  );
  const owners = readsOf(limit.variables).map(({ key }) => `per ${key}`);
  const described = [...new Set([...matched, ...owners])].join(' ') || 'all';
  return limitNameFor(limit.name ?? limit.id ?? `${described} ${formatDuration(windowMs)}`, identityOf(limit));
}

function windowOf({ seconds, maxValue, place }: PeerLimit, findings: Findings): number | undefined {
  const windowMs = Math.min(Math.max(Number(seconds) * 1000, 1000), MAX_WINDOW_MS);
  // A limit of 0 refuses every call, whatever its window.
  if (maxValue === 0n || windowMs === Number(seconds) * 1000) return windowMs;
  if (seconds > 0n) {
    findings.loosens(place, `the window is cut to ${formatDuration(windowMs)}, the longest that Tollgate has`);
    return windowMs;
  }
  findings.loosens(
    place,
    'the limit is left out: with 0 seconds it counts nothing, but refuses a call of over max_value hits',
  );
  return undefined;
}

function keep(peer: PeerLimit, findings: Findings): KeptLimit | undefined {
  if (peer.namespace === '') {
    findings.note(peer.place, 'the limit never applies, and is left out: its namespace is empty');
    return undefined;
  }
  const selector = selectorOf(peer, findings);
  const windowMs = selector && windowOf(peer, findings);
  if (selector === undefined || windowMs === undefined) return undefined;
  if (peer.maxValue > MAX_QUANTITY)
    findings.note(peer.place, `max_value is cut to ${MAX_QUANTITY}, the largest that Tollgate has`);
  const size = Math.min(Number(peer.maxValue), MAX_QUANTITY);
  return { peer, name: nameOf(peer, windowMs), windowMs, size, ...selector };
}

/** In Redis, Limitador keys a counter by the limit's id and variables alone. */
function reportSharedCounters(limits: readonly KeptLimit[], findings: Findings): void {
  const firsts = new Map<string, PeerLimit>();
  for (const { peer } of limits.filter((limit) => limit.peer.id !== undefined)) {
    const first = getOrCreate(firsts, JSON.stringify([peer.id, sourcesOf(peer.variables)]), () => peer);
    if (first === peer) continue;
    const twin = `${formatPlace(first.place)} has the same id and variables`;
    findings.loosens(peer.place, `${twin}, so in Redis the two share their counters; here each has its own`);
  }
}

function specOf({ peer, name, size, windowMs, when, key }: KeptLimit): object {
  return commented(
    { name, limit: size, window: formatDuration(windowMs), algorithm: 'SlidingWindow', when, key },
    `From ${formatPlace(peer.place)}`,
  );
}

function domainOf(domain: string, all: readonly PeerLimit[], kept: ReadonlyMap<PeerLimit, KeptLimit>): ConvertedDomain {
  const limits = all.flatMap((peer) => kept.get(peer) ?? []);
  const { steps, untested } = stepsFor(limits);
  const comments = [
    "Converted from Limitador. Its windows start at a counter's first hit; these slide.",
    ...(descriptorsNeeded(all) > 1 ? [SHORT_CALLS] : []),
    ...all.filter((peer) => !kept.has(peer)).map(({ place }) => `The limit at ${formatPlace(place)} is left out.`),
    ...untested.map((name) => `The Test has no step for ${name}: no call was found that shows it.`),
  ];
  return { domain, comments, spec: { limits: limits.map(specOf) }, steps };
}

/** Converts Limitador's limits. Each namespace becomes a domain. */
export function convertLimitador({ sources, env, findings }: PeerInput): ConvertedDomain[] {
  for (const name of env.keys()) findings.note({ file: '--env' }, `${name} changes none of Limitador's limits`);
  const limits = distinctLimits(
    sources.map((source) => readLimits(source, findings)),
    findings,
  );
  if (findings.count('error') > 0) return [];

  const kept = new Map(limits.flatMap((peer) => keep(peer, findings) ?? []).map((limit) => [limit.peer, limit]));
  reportSharedCounters([...kept.values()], findings);
  const named = limits.filter(({ namespace }) => namespace !== '');
  const byNamespace = groupBy(named, ({ namespace }) => namespace);
  return Array.from(byNamespace, ([namespace, all]) => domainOf(namespace, all, kept));
}
