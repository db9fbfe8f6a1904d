import { ExpressionError, type Scope } from '../cel/expression.js';
import { Denial } from '../common/denial.js';
import { stringifyJson } from '../common/json.js';
import type { DenialShape, Policy } from '../policy/policy.js';
import type { Header } from '../quota/headers.js';
import { addHeader } from './answer.js';
import { DENIAL_WRITERS, type DenialFacts, type DenialResponse } from './denial-formats.js';

const JSON_HEADERS: readonly Header[] = [['content-type', 'application/json']];

function scopeOf({ status, code, detail, retryAfter }: DenialFacts): Scope {
  const fields: Record<string, unknown> = {
    status: BigInt(status),
    code,
    detail,
    retryAfter: retryAfter === undefined ? null : BigInt(retryAfter),
  };
  return { resolve: (_, field = '') => fields[field] };
}

/** Gives `headers`, in which those of `replacements` take the place of any with the same name. */
export function overridden(headers: readonly Header[], replacements: readonly Header[]): Header[] {
  return [...headers.filter(([name]) => !replacements.some(([other]) => other === name)), ...replacements];
}

/** Words a denial as a policy's `denial` says. If an expression fails, it gives the cause, for the operator. */
export function shapeDenial(shape: DenialShape, policy: Policy, facts: DenialFacts): DenialResponse | string {
  const scope = scopeOf(facts);
  const own: Header[] = [];
  for (const [name, expression] of shape.headers) {
    const failure = addHeader(own, name, expression, scope, policy);
    if (failure instanceof Denial) return failure.reason ?? failure.detail;
  }
  const json = shape.json?.evaluate(scope);
  if (json instanceof ExpressionError) return `policy/${policy.name}: denial.json: ${json.message}`;
  const { headers, body } =
    json === undefined ? DENIAL_WRITERS[shape.format](facts) : { headers: JSON_HEADERS, body: stringifyJson(json) };
  return { headers: overridden(headers, own), body };
}
