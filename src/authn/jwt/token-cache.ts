import { LRUCache } from 'lru-cache';
import { overheadBytes, type JsonObject } from '../../common/json.js';
import type { Authenticator } from '../authenticator.js';
import type { Credential } from '../credential.js';
import type { Identity } from '../identity.js';
import type { VerificationKey } from '../keys/verification-key.js';
import type { TokenMarks } from '../revocation-list.js';

const MAX_TOKENS = 10_000;
/** Of the tokens' claims. A token's length stands for the text in them; the token itself is not kept. */
const MAX_TOKEN_BYTES = 16 * 1024 * 1024;

export interface VerifiedToken {
  readonly authenticator: Authenticator;
  readonly identity: Identity;
  readonly marks: TokenMarks;
  readonly fromMs: number;
  readonly untilMs: number;
  readonly key: VerificationKey | undefined;
}

/** Verified tokens by their SHA-256. It outlives a reload, but a verdict serves only the object that gave it. */
export class TokenCache {
  private readonly tokens = new LRUCache<string, VerifiedToken>({ max: MAX_TOKENS, maxSize: MAX_TOKEN_BYTES });

  /** Spares the parsing of a token that any authenticator has verified. */
  claimsOf({ sha256 }: Credential): JsonObject | undefined {
    return this.tokens.peek(sha256)?.identity.claims;
  }

  get(credential: Credential, authenticator: Authenticator): VerifiedToken | undefined {
    const known = this.tokens.get(this.keyOf(credential, authenticator));
    // An earlier edition of the authenticator has the same name, and so may have used the same key.
    return known?.authenticator === authenticator ? known : undefined;
  }

  set(credential: Credential, verified: VerifiedToken): void {
    const size = (credential.asToken()?.length ?? 0) + overheadBytes(verified.identity.claims);
    this.tokens.set(this.keyOf(credential, verified.authenticator), verified, { size });
  }

  /** Routes may judge one token by different authenticators. The first to verify it has the plain hash. */
  private keyOf({ sha256 }: Credential, authenticator: Authenticator): string {
    const first = this.tokens.peek(sha256)?.authenticator ?? authenticator;
    return first === authenticator ? sha256 : `${authenticator.name}:${sha256}`;
  }
}
