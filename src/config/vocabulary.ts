import type { Vocabulary } from '../cel/expression.js';

export const REQUEST_VOCABULARY = {
  request: ['method', 'scheme', 'host', 'path', 'params', 'query', 'headers', 'body', 'json', 'time', 'context'],
  source: ['address', 'principal'],
} satisfies Vocabulary;

export const CALLER_VOCABULARY = {
  ...REQUEST_VOCABULARY,
  identity: ['id', 'authenticator', 'anonymous', 'plan', 'claims', 'scopes', 'attributes'],
} satisfies Vocabulary;

export const CLAIMS_VOCABULARY = { claims: 'any' } satisfies Vocabulary;

export const SETTLE_VOCABULARY = { response: ['code', 'headers', 'local'], cost: 'any' } satisfies Vocabulary;
