import * as z from 'zod';
import type { Resources } from '../config/resources.js';
import { exactlyOne, expected, reference, text, timestamp } from '../config/schema/fields.js';
import { expiryMs } from '../consumers/consumer.js';
import { invalidField, namedSpec, parseOrRefuse, Refusal } from './refusal.js';
import { updateRow, type WritingReplica } from './update-row.js';
import { isoTime } from './view.js';
import type { TokenRevocation } from '../authn/credential-kind.js';
import { kindOf } from '../authn/kinds.js';
import type { RevocationList } from '../authn/revocation-list.js';
import { revocationId, revocationRow, type Revocation, type RevocationTarget } from '../authn/revocation.js';

/** The largest `clockSkew` that an Authenticator may have, now or after a reload. */
const MAX_SKEW_MS = 3_600_000;
const MAX_TEXT_LENGTH = 16 * 1024;
const LAST_TIMESTAMP_MS = Date.UTC(9999, 0);

export const claimText = z.union([text.max(MAX_TEXT_LENGTH), z.int()], expected('text or a whole number'));

export const revocationInput = z
  .strictObject({
    authenticator: reference('Authenticator', 'The Authenticator that accepts the tokens.'),
    token: text.max(MAX_TEXT_LENGTH).optional().describe('One JWT. Only its fingerprint is kept.'),
    subject: claimText.optional().describe('An identity.id: all that it was issued until now, or with jti one token.'),
    jti: claimText.optional().describe("With subject: that subject's token with this jti."),
    expiresAt: timestamp('With subject: when the tokens will all have expired. Default: never.').optional(),
  })
  .check(exactlyOne('token', 'subject'))
  .superRefine((input, context) => {
    for (const name of ['jti', 'expiresAt'] as const) {
      if (input.token !== undefined && input[name] !== undefined)
        context.addIssue({ code: 'custom', path: [name], message: 'goes only with subject' });
    }
  });

export interface RevocationPage {
  readonly revocations: Revocation[];
  /** The last page has no cursor. */
  readonly nextCursor?: string;
}

export function parseRevocation(value: string): Revocation {
  return JSON.parse(value) as Revocation;
}

export function isInForce({ expiresAt }: Revocation, nowMs: number): boolean {
  return nowMs < expiryMs(expiresAt);
}

/** Whether a write over this stored value would add to the revocations in force. */
export function addsRevocation(storedValue: string | null | undefined, nowMs: number): boolean {
  return typeof storedValue !== 'string' || !isInForce(parseRevocation(storedValue), nowMs);
}

/**
 * Merges a revocation with the stored one. The later of each time wins, so revoking again never lets a token back in.
 */
export function mergeWithStored(revocation: Revocation, storedValue: string | undefined, nowMs: number): Revocation {
  const stored = storedValue === undefined ? undefined : parseRevocation(storedValue);
  if (stored === undefined || !isInForce(stored, nowMs)) return revocation;
  const { revokedAt } = Date.parse(stored.revokedAt) > Date.parse(revocation.revokedAt) ? stored : revocation;
  const { expiresAt } = expiryMs(stored.expiresAt) > expiryMs(revocation.expiresAt) ? stored : revocation;
  return { ...revocation, revokedAt, expiresAt };
}

/** Throws a `Refusal` unless the Authenticator exists and its credentials can be revoked. */
export function requireRevocable(resources: Resources, authenticator: string): TokenRevocation {
  const spec = namedSpec('Authenticator', resources.Authenticator, authenticator, ['authenticator']);
  const { revocation } = kindOf(spec).traits();
  if ('identify' in revocation) return revocation;
  throw invalidField(['authenticator'], `Authenticator "${authenticator}" ${revocation.unsupported}`);
}

/** Throws a `Refusal` unless `count` more revocations fit in this replica. */
export function requireCapacity(revocations: RevocationList, count: number): void {
  const problem = revocations.capacityProblem(count);
  if (problem !== undefined) throw new Refusal('conflict', problem);
}

function describeToken(text: string, revocation: TokenRevocation): { fingerprint: string; expiresAt?: string } {
  const token = revocation.identify(text.trim());
  if (typeof token === 'string') throw invalidField(['token'], token);
  const endMs = token.expiresAtMs + MAX_SKEW_MS;
  const expiresAt = endMs < LAST_TIMESTAMP_MS ? isoTime(Math.max(0, Math.ceil(endMs))) : undefined;
  return { fingerprint: token.fingerprint, expiresAt };
}

/** Creates, lists and lifts revocations. Its methods reject with a `Refusal` or a `StoreUnavailableError`. */
export class Revoker {
  constructor(
    private readonly config: { readonly resources: Resources },
    private readonly replica: WritingReplica & { readonly revocations: RevocationList },
  ) {}

  async revoke(input: z.input<typeof revocationInput>): Promise<Revocation> {
    const { authenticator, token, subject, jti, expiresAt } = parseOrRefuse(revocationInput, input);
    const revocation = requireRevocable(this.config.resources, authenticator);
    if (jti !== undefined && revocation.jtiProblem) throw invalidField(['jti'], revocation.jtiProblem);
    const nowMs = this.replica.clock();
    if (expiryMs(expiresAt) <= nowMs) throw invalidField(['expiresAt'], 'is in the past');
    const target: RevocationTarget & { expiresAt?: string } =
      token === undefined
        ? { authenticator, subject: subject?.toString(), jti: jti?.toString(), expiresAt }
        : { authenticator, ...describeToken(token, revocation) };
    const id = revocationId(target);
    return updateRow(this.replica, 'revocations', id, (stored) => {
      const result = mergeWithStored({ id, ...target, revokedAt: isoTime(nowMs) }, stored, nowMs);
      if (isInForce(result, nowMs) && addsRevocation(stored, nowMs)) requireCapacity(this.replica.revocations, 1);
      return { row: revocationRow(result), result };
    });
  }

  /** Lists the revocations in force, by id. Expired ones are dropped from a page, so it may have fewer than `count`. */
  async list(cursor: string | undefined, count: number): Promise<RevocationPage> {
    const rows = await this.replica.store.records.list('revocations', cursor, count + 1);
    const nowMs = this.replica.clock();
    const page = rows.slice(0, count).map(({ value }) => parseRevocation(value));
    return {
      revocations: page.filter((revocation) => isInForce(revocation, nowMs)),
      nextCursor: rows.length > count ? page.at(-1)?.id : undefined,
    };
  }

  /** Deletes a revocation, and returns it. */
  lift(id: string): Promise<Revocation> {
    return updateRow(this.replica, 'revocations', id, (stored) => {
      if (stored === undefined) throw new Refusal('not_found', 'there is no revocation with this id');
      return { row: { id, value: null }, result: parseRevocation(stored) };
    });
  }
}
