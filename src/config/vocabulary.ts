import type { Vocabulary } from '../cel/expression.js';
import { didYouMean } from '../common/suggest.js';

export const REQUEST_VOCABULARY = {
  request: ['method', 'scheme', 'host', 'path', 'params', 'query', 'headers', 'body', 'json', 'time', 'context'],
  source: ['address', 'principal'],
} satisfies Vocabulary;

/** A request can be refused before it has been read, so the wording of a denial sees nothing but the denial. */
export const DENIAL_VOCABULARY = { denial: ['status', 'code', 'detail', 'retryAfter'] } satisfies Vocabulary;

export const IDENTITY_VOCABULARY = {
  identity: ['id', 'authenticator', 'anonymous', 'plan', 'claims', 'scopes', 'attributes', 'key'],
} satisfies Vocabulary;

export const CALLER_VOCABULARY = { ...REQUEST_VOCABULARY, ...IDENTITY_VOCABULARY } satisfies Vocabulary;

export const CLAIMS_VOCABULARY = { claims: 'any' } satisfies Vocabulary;

export const SETTLE_VOCABULARY = {
  response: ['code', 'headers', 'local', 'usage', 'trailers', 'grpcStatus', 'metadata'],
  cost: 'any',
} satisfies Vocabulary;

/** The descriptors of a rate-limit call, as a list of maps from key to value. */
export const DESCRIPTORS_VOCABULARY = { descriptors: 'any' } satisfies Vocabulary;

export const KEY_FIELDS = ['id', 'name', 'scopes'];

const USAGE_FIELDS = ['input', 'cachedInput', 'output', 'total', 'model'];

export const QUOTA_FIELDS = ['limit', 'used', 'remaining', 'reset', 'window'];

/** Says why `variable.field` can never have this key. Unreported, a test for such a key would silently be false. */
export function whyKeyCannotExist(variable: string, field: string, key: string): string | undefined {
  const name = `${variable}.${field}`;
  if (name === 'request.body') return `request.body is text; for a field of a JSON body, write request.json.${key}`;
  if (['request.headers', 'response.headers', 'response.trailers'].includes(name) && key !== key.toLowerCase())
    return `header names are in lower case: write "${key.toLowerCase()}"`;
  if (name === 'identity.key' && !KEY_FIELDS.includes(key))
    return `${name} has no field "${key}"${didYouMean(key, KEY_FIELDS)}`;
  if (name === 'response.usage' && !USAGE_FIELDS.includes(key))
    return `${name} has no field "${key}": its fields are ${USAGE_FIELDS.join(', ')}`;
  if (variable === 'quota' && !QUOTA_FIELDS.includes(key))
    return `${name} has no field "${key}"${didYouMean(key, QUOTA_FIELDS)}`;
  return undefined;
}
