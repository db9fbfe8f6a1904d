import type { Vocabulary } from '../cel/expression.js';

/** A request can be refused before it has been read, so the wording of a denial sees nothing but the denial. */
export const DENIAL_VOCABULARY = { denial: ['status', 'code', 'detail', 'retryAfter'] } satisfies Vocabulary;
