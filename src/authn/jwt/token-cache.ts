import { LRUCache } from 'lru-cache';
import { overheadBytes, type JsonObject } from '../../common/json.js';
import type { Authenticator } from '../authenticator.js';
import type { Credential } from '../credential.js';
import type { Identity } from '../identity.js';
import type { VerificationKey } from '../keys/verification-key.js';
import type { RevocableToken } from '../revocation-list.js';

const MAX_TOKENS = 10_000;
/**
 * Bounds the memory that cached claims take. A token's length estimates the size of its claims; the token itself is not
 * kept.
 */
const MAX_TOKEN_BYTES = 16 * 1024 * 1024;

export interface VerifiedToken {
  readonly authenticator: Authenticator;
  readonly identity: Identity;
  readonly revocable: RevocableToken;
  readonly fromMs: number;
  readonly untilMs: number;
  readonly key: VerificationKey | undefined;
}

/**
 * Caches verified tokens by their SHA-256. The cache outlives a reload, but an entry is used only by the authenticator
 * object that verified it.
 */
export class TokenCache {
  private readonly tokens = new LRUCache<string, VerifiedToken>({ max: MAX_TOKENS, maxSize: MAX_TOKEN_BYTES });

  /** Returns the claims of a token that any authenticator has verified, which saves parsing it again. */
  claimsOf({ sha256 }: Credential): JsonObject | undefined {
    return this.tokens.peek(sha256)?.identity.claims;
  }

  get(credential: Credential, authenticator: Authenticator): VerifiedToken | undefined {
    const known = this.tokens.get(this.keyOf(credential, authenticator));
    // The entry may be from before a reload, when another authenticator object had the same name.
    return known?.authenticator === authenticator ? known : undefined;
  }

  set(credential: Credential, verified: VerifiedToken): void {
    const size = (credential.asToken()?.length ?? 0) + overheadBytes(verified.identity.claims);
    this.tokens.set(this.keyOf(credential, verified.authenticator), verified, { size });
  }

  /**
   * Several authenticators may verify one token. The first is keyed by the hash alone, and the others by name and hash.
   */
  private keyOf({ sha256 }: Credential, authenticator: Authenticator): string {
    const first = this.tokens.peek(sha256)?.authenticator ?? authenticator;
    return first === authenticator ? sha256 : `${authenticator.name}:${sha256}`;
  }
}
