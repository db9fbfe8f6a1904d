import { duration } from './fields.js';

/** The fields of every kind of Authenticator that asks a provider about each token. */
export const remoteFields = {
  cacheFor: duration(
    "Tollgate reuses the answer about a token for this long, but never past the token's `exp`.",
    0,
    3_600_000,
  ).prefault('30s'),
};
