import { itemAt } from '../common/collections.js';
import { Denial, policyError } from '../common/denial.js';
import { stringifyJson, type Json } from '../common/json.js';
import { ExpressionError, type Expression, type Scope } from '../cel/expression.js';
import { denialForFailure } from '../http/failure-denial.js';
import type { Header } from '../quota/headers.js';
import type { Usage } from '../quota/usage.js';
import type { Violation } from './decision.js';
import { headerValueOf, quotable, textOf } from '../http/header-value.js';
import type { Policy } from '../policy/policy.js';
import type { Request } from '../http/request.js';
import { dashed, type PolicySet } from '../policy/policy-set.js';
import { REDACTED } from '../policy/secret-header.js';
import type { Charged, RequestScope, ScopedPolicies } from './scope.js';

/** The most that policies may add to one request in header values. Envoy's default limit for all headers is 60 KB. */
const MAX_HEADERS_LENGTH = 32 * 1024;
const MAX_WARNINGS = 8;

/** What an admitted request gets: changes on its way to the upstream, or a response of our own. */
export interface Answer {
  readonly status: number | undefined;
  readonly headers: readonly Header[];
  readonly body: string;
}

/** Adds a header unless its value is null. It gives a denial if the value fails, or makes the headers too long. */
export function addHeader(
  headers: Header[],
  name: string,
  expression: Expression<Json>,
  scope: Scope,
  policy: Policy,
): Denial | undefined {
  const value = expression.evaluate(scope);
  if (value instanceof ExpressionError)
    return denialForFailure(value, `policy/${policy.name}: header ${name}: ${value.message}`);
  if (value === null) return undefined;
  // Escaping is slow and only lengthens, so what is far too long is refused before it.
  const text = textOf(value).length > 4 * MAX_HEADERS_LENGTH ? undefined : headerValueOf(value);
  if (text === undefined || headers.reduce((sum, [, other]) => sum + other.length, text.length) > MAX_HEADERS_LENGTH)
    return policyError(`policy/${policy.name}: header ${name}: the headers are longer than 32 KB`);
  headers.push([name, text]);
  return undefined;
}

function respond(policy: Policy, scope: Scope): Answer | Denial {
  const { status, json, text, headers: expressions = [] } = policy.respond ?? {};
  const headers: Header[] = [];
  for (const [name, expression] of expressions) {
    const denial = addHeader(headers, name, expression, scope, policy);
    if (denial) return denial;
  }
  const content = (json ?? text)?.evaluate(scope);
  if (content instanceof ExpressionError)
    return denialForFailure(content, `policy/${policy.name}: respond: ${content.message}`);
  if (content === undefined) return { status, headers, body: '' };
  if (!headers.some(([name]) => name === 'content-type')) {
    headers.push(['content-type', json ? 'application/json' : 'text/plain; charset=utf-8']);
  }
  return { status, headers, body: typeof content === 'string' && !json ? content : stringifyJson(content) };
}

function scopeAt(scopes: readonly RequestScope[], index: number, charged: Charged | undefined): Scope {
  return charged ? itemAt(scopes, index).afterCharge(charged) : itemAt(scopes, index);
}

/** Evaluates `respond`, or else the upstream's headers. `charged` is needed only if they read `quota`. */
export function buildAnswer({ policySet, scopes }: ScopedPolicies, charged?: Charged): Answer | Denial {
  const { policies, responderIndex } = policySet;
  if (responderIndex >= 0) return respond(itemAt(policies, responderIndex), scopeAt(scopes, responderIndex, charged));
  const headers: Header[] = [];
  for (const { name, value, policyIndex } of policySet.setHeaders) {
    const denial = addHeader(
      headers,
      name,
      value,
      scopeAt(scopes, policyIndex, charged),
      itemAt(policies, policyIndex),
    );
    if (denial) return denial;
  }
  for (const name of policySet.secretHeaders.keys()) headers.push([name, REDACTED]);
  return { status: undefined, headers, body: '' };
}

/**
 * Lists the headers to strip from the request. Envoy removes after it sets, so a name that is set must not be listed.
 */
export function headersToRemove(
  policySet: PolicySet,
  guarded: ReadonlySet<string>,
  request: Request,
  set: readonly Header[],
): string[] {
  const isSet = (name: string): boolean => set.some((header) => header[0] === name);
  const names = policySet.removeHeaders.filter((name) => !isSet(name));
  // The policy set lists each name with all dashes and with all underscores, but a client may mix the two.
  for (const name of request.headers.keys()) {
    if (!name.includes('_') || names.includes(name) || isSet(name)) continue;
    if (guarded.has(dashed(name)) || policySet.removeHeaders.includes(dashed(name))) names.push(name);
  }
  return names;
}

export function warningHeaders(violations: readonly Violation[], usages: readonly Usage[]): Header[] {
  const messages: string[] = [];
  for (const { action, message } of violations) if (action === 'Warn') messages.push(message);
  for (const { result, limit } of usages) if (result === 'warned') messages.push(`the limit ${limit.name} is used up`);
  if (messages.length === 0) return [];
  const warnings = messages.slice(0, MAX_WARNINGS).map((message) => `299 - "${quotable(message.slice(0, 256))}"`);
  return [['warning', warnings.join(', ')]];
}
