import * as z from 'zod';
import { invalidField } from '../../registry/refusal.js';
import { HISTORY_CURSOR } from '../../store/history.js';

const position = z.strictObject({
  /** The time of the first page. Later pages keep it, so that "previous" means one period throughout a report. */
  nowMs: z.int().min(0).max(Date.UTC(9999, 0)),
  /** The store's cursor, after which the next whole caller comes. */
  after: z.string().regex(HISTORY_CURSOR).optional(),
  /** The last row that was given. Its caller may have more. */
  last: z
    .strictObject({ callerHash: z.string().regex(HISTORY_CURSOR), key: z.tuple([z.int(), z.string()]).readonly() })
    .optional(),
});
export type Position = z.output<typeof position>;

export function writeCursor(at: Position): string {
  return Buffer.from(JSON.stringify(at)).toString('base64url');
}

export function readCursor(cursor: string): Position {
  try {
    return position.parse(JSON.parse(Buffer.from(cursor, 'base64url').toString()));
  } catch {
    throw invalidField(['cursor'], 'must be the nextCursor of an earlier page');
  }
}
