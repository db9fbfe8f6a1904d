import { formatDuration } from '../../common/duration.js';
import { commented } from '../print.js';
import { appliesTo, type Descriptors } from './evaluate.js';
import type { PeerLimit } from './limit.js';
import { descriptorsNeeded, samplesFor } from './samples.js';

const MAX_HITS = 2n ** 32n - 1n;
/** Each call is tried on every limit of the domain, so these two bound the work. */
const MAX_TESTED_LIMITS = 500;
const MAX_TRIALS = 10;
/** A Test's clock has to stay within the years that a counter can hold. */
const MAX_ADVANCE_MS = 30 * 365 * 86_400_000;

export interface NamedLimit {
  readonly peer: PeerLimit;
  readonly name: string;
  readonly windowMs: number;
}

interface Trial {
  readonly descriptors: Descriptors;
  readonly applied: readonly NamedLimit[];
  /** Whether the call can use the limit up before another one refuses it. */
  readonly fills: boolean;
}

function trialFor({ peer }: NamedLimit, limits: readonly NamedLimit[], count: number): Trial | undefined {
  let found: Trial | undefined;
  let tried = 0;
  for (const descriptors of samplesFor(peer, count)) {
    if (appliesTo(peer, descriptors) !== true) continue;
    if (++tried > MAX_TRIALS) break;
    const verdicts = limits.map((other) => appliesTo(other.peer, descriptors));
    if (verdicts.includes(undefined)) continue;
    const applied = limits.filter((_, i) => verdicts[i]);
    const fills = peer.maxValue <= MAX_HITS && applied.every((other) => other.peer.maxValue >= peer.maxValue);
    if (fills) return { descriptors, applied, fills };
    if (applied.every((other) => other.peer.maxValue > 0n)) found ??= { descriptors, applied, fills };
  }
  return found;
}

function stepsOf({ name, peer }: NamedLimit, { descriptors, fills }: Trial): object[] {
  const step = (hits: number, result: string, state: object): object => ({
    rateLimit: {
      domain: peer.namespace,
      hits,
      descriptors: descriptors.map((entries) => ({ entries: Array.from(entries, ([key, value]) => ({ key, value })) })),
    },
    expect: { result, limits: { [name]: state } },
  });
  if (!fills) return [commented(step(1, 'ok', { used: 1 }), `${name} counts this call. No single call can fill it.`)];
  const size = Number(peer.maxValue);
  const refused = step(1, 'over_limit', { result: 'denied' });
  if (size === 0) return [commented(refused, `${name} refuses every call.`)];
  return [commented(step(size, 'ok', { remaining: 0 }), `${name} admits ${size} and no more.`), refused];
}

/** Works out a Test's steps from what Limitador would answer, and names the limits for which no call was found. */
export function stepsFor(limits: readonly NamedLimit[]): { steps: object[]; untested: string[] } {
  const count = descriptorsNeeded(limits.map(({ peer }) => peer));
  const steps: object[] = [];
  const untested: string[] = [];
  let [elapsedMs, pauseMs] = [0, 0];
  for (const [i, limit] of limits.entries()) {
    const canTest = i < MAX_TESTED_LIMITS && elapsedMs + pauseMs <= MAX_ADVANCE_MS;
    const trial = canTest ? trialFor(limit, limits, count) : undefined;
    if (trial === undefined) {
      untested.push(limit.name);
      continue;
    }
    if (pauseMs > 0) steps.push({ advance: formatDuration(pauseMs) });
    steps.push(...stepsOf(limit, trial));
    elapsedMs += pauseMs;
    // After two windows, both Limitador and a sliding window have forgotten the calls.
    pauseMs = 2 * trial.applied.reduce((longest, { windowMs }) => Math.max(longest, windowMs), 0);
  }
  return { steps, untested };
}
