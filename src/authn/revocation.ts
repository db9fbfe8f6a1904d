import { digestOf } from '../common/digest.js';
import type { RowWrite } from '../store/records.js';

/**
 * What a revocation names: one token by its fingerprint, one `jti` of a subject, or every token that was issued to a
 * subject up to `revokedAt`.
 */
export interface RevocationTarget {
  readonly authenticator: string;
  readonly fingerprint?: string;
  readonly subject?: string;
  readonly jti?: string;
}

/** A row of the `revocations` table, in format 1. */
export interface Revocation extends RevocationTarget {
  readonly id: string;
  readonly revokedAt: string;
  /** When the revocation is no longer needed. Without this time, it stays until it is lifted. */
  readonly expiresAt?: string;
}

/** The id depends only on the target, so revoking the same target again replaces the earlier row. */
export function revocationId({ authenticator, fingerprint, subject, jti }: RevocationTarget): string {
  return digestOf([authenticator, fingerprint, subject, jti]);
}

export function revocationRow(revocation: Revocation): RowWrite {
  const expiresAtMs = revocation.expiresAt === undefined ? undefined : Date.parse(revocation.expiresAt);
  return { id: revocation.id, value: JSON.stringify(revocation), expiresAtMs };
}
