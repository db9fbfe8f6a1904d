import { LRUCache } from 'lru-cache';
import type { Denial } from '../../common/denial.js';
import { overheadBytes, stringifyJson, type JsonObject } from '../../common/json.js';
import type { Identity } from '../identity.js';
import type { Validity } from '../jwt/registered-claims.js';
import type { RevocableToken } from '../revocation-list.js';

const MAX_ANSWERS = 50_000;
const MAX_ANSWER_BYTES = 16 * 1024 * 1024;
const MAX_REFUSALS = 5000;
/** A refusal is kept only briefly, since one server of a provider may not yet know a token that another just issued. */
const REFUSAL_MS = 2000;
const FAILURE_MS = 1000;
/** A request can be a little older than the call that a later request caused. */
const REORDER_MS = 1000;
/** The answer about a token that was used this often is renewed just before it ends, so that no crowd has to wait. */
const BUSY_USES = 100;
const RENEW_AHEAD_MS = 2000;

/** A token that the provider accepted. */
export interface Accepted {
  readonly claims: JsonObject;
  readonly validity: Validity;
  readonly fingerprint: string;
  readonly askedAtMs: number;
  uses: number;
  /** The identity is built again, with no call, when its Consumer changes. */
  caller?: { readonly identity: Identity; readonly revocable: RevocableToken };
}

function isWithin(nowMs: number, startMs: number, lengthMs: number): boolean {
  return lengthMs > 0 && nowMs > startMs - REORDER_MS && nowMs < startMs + lengthMs;
}

/**
 * A provider's answers, by the token's SHA-256. Refusals are kept apart, so that made-up tokens evict no good one. An
 * answer that is too old to use stays, as the sign that its token is known.
 */
export class AnswerCache {
  private readonly accepted = new LRUCache<string, Accepted>({ max: MAX_ANSWERS, maxSize: MAX_ANSWER_BYTES });
  private readonly refused = new LRUCache<string, { denial: Denial; askedAtMs: number }>({ max: MAX_REFUSALS });

  constructor(private readonly cacheForMs: number) {}

  lastAccepted(sha256: string): Accepted | undefined {
    return this.accepted.get(sha256);
  }

  isUsable({ askedAtMs, validity }: Accepted, nowMs: number): boolean {
    return isWithin(nowMs, askedAtMs, this.cacheForMs) && nowMs < validity.untilMs;
  }

  /** Counts a use of the answer. Returns true, once, when it should be renewed. */
  noteUse(answer: Accepted, nowMs: number): boolean {
    const aheadMs = Math.min(RENEW_AHEAD_MS, this.cacheForMs / 4);
    if (++answer.uses < BUSY_USES || nowMs < answer.askedAtMs + this.cacheForMs - aheadMs) return false;
    answer.uses = -Infinity;
    return true;
  }

  refusal(sha256: string, nowMs: number): Denial | undefined {
    const known = this.refused.get(sha256);
    if (known === undefined) return undefined;
    const keepMs = known.denial.code === 'unavailable' ? FAILURE_MS : Math.min(REFUSAL_MS, this.cacheForMs);
    return isWithin(nowMs, known.askedAtMs, keepMs) ? known.denial : undefined;
  }

  accept(sha256: string, answer: Accepted): void {
    this.refused.delete(sha256);
    this.accepted.set(sha256, answer, { size: stringifyJson(answer.claims).length + overheadBytes(answer.claims) });
  }

  /** An outage says nothing about the token, which therefore stays known. */
  refuse(sha256: string, denial: Denial, askedAtMs: number): void {
    if (denial.code !== 'unavailable') this.accepted.delete(sha256);
    this.refused.set(sha256, { denial, askedAtMs });
  }
}
