import { duration } from './fields.js';

/** The fields of every kind of Authenticator that asks a provider about each token. */
export const remoteFields = {
  cacheFor: duration("How long an answer is used, but never past the token's exp.", 0, 3_600_000).prefault('30s'),
};
