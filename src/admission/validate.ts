import type { Identity } from '../authn/identity.js';
import { itemAt } from '../common/collections.js';
import { Denial } from '../common/denial.js';
import { ExpressionError, type Scope } from '../cel/expression.js';
import { NotAMapError } from '../cel/not-a-map.js';
import { readsUndecodedBody } from '../http/body-failure.js';
import { denialForFailure } from '../http/failure-denial.js';
import type { RuleOutcome, Violation } from './decision.js';
import { textOf } from '../http/header-value.js';
import type { Policy, Validation } from '../policy/policy.js';
import { requireScopes } from './required-scopes.js';
import type { ScopedPolicies } from './scope.js';

/** Messages and annotations are cut to this length, because either can hold a caller's text. */
const MAX_TEXT_LENGTH = 1024;

export interface Validated {
  readonly violations: Violation[];
  annotations: Record<string, string> | undefined;
  denial: Denial | undefined;
}

function messageOf({ message, messageExpression }: Validation, policy: Policy, scope: Scope): string {
  const computed = messageExpression?.evaluate(scope);
  const text =
    (typeof computed === 'string' && computed.trim()) ||
    (message ?? `the policy "${policy.name}" refuses this request`);
  return text.slice(0, MAX_TEXT_LENGTH);
}

/**
 * Whether `failurePolicy: Ignore` skips this failure. A caller must not escape a rule by sending a list where an object
 * belongs. So such an error is not skipped if it is in the body, or if the rule would be false were the field absent.
 */
function isIgnored(failure: ExpressionError, { ignoresFailures }: Policy): boolean {
  return (
    ignoresFailures && !(failure instanceof NotAMapError && (failure.isInInput || failure.resultIfAbsent === false))
  );
}

function runValidations(
  policy: Policy,
  scope: Scope,
  violations: Violation[],
  trace: RuleOutcome[] | undefined,
): Denial | undefined {
  for (const validation of policy.validations) {
    const { test, status } = validation;
    const holds = test.evaluate(scope);
    const result = holds instanceof ExpressionError ? holds.message : holds;
    trace?.push({ policy: policy.name, kind: 'validation', expression: test.source, result });
    if (holds === true) continue;
    const mayBeSkipped = holds !== false && isIgnored(holds, policy);
    if (mayBeSkipped && !readsUndecodedBody([test, ...policy.variables.values()], scope)) continue;

    const message =
      result === false ? messageOf(validation, policy, scope) : `a rule could not be evaluated: ${result}`;
    for (const action of policy.actions) violations.push({ policy: policy.name, action, message });
    if (!policy.actions.includes('Deny')) continue;
    const reason = `policy/${policy.name}: ${test.source}: ${result}`;
    // The body lacks a field that the rule asks for, and the rule's own message says which.
    if (holds instanceof NotAMapError && holds.isInInput && holds.resultIfAbsent === false)
      return new Denial('invalid_request', messageOf(validation, policy, scope), reason);
    return holds === false ? new Denial('validation_failed', message, reason, status) : denialForFailure(holds, reason);
  }
  return undefined;
}

function annotate(policy: Policy, scope: Scope, found: Validated): Denial | undefined {
  let failure: Denial | undefined;
  for (const { key, value: expression } of policy.annotations) {
    const value = expression.evaluate(scope);
    if (value instanceof ExpressionError) {
      if (!policy.ignoresFailures) failure ??= denialForFailure(value, `audit annotation ${key}: ${value.message}`);
    } else if (value !== null && value !== '') {
      (found.annotations ??= {})[key] = textOf(value).slice(0, MAX_TEXT_LENGTH);
    }
  }
  return failure;
}

/**
 * Checks the required scopes, then runs the rules up to the first denial, and adds each to `trace`. Audit annotations are
 * evaluated for a refused request too, because those are the log lines that operators read.
 */
export function validate(
  { policySet, scopes }: ScopedPolicies,
  identity: Identity,
  trace: RuleOutcome[] | undefined,
): Validated {
  const { policies } = policySet;
  const found: Validated = { violations: [], annotations: undefined, denial: requireScopes(policySet, identity) };
  for (let i = 0; i < policies.length; i++)
    found.denial ??= runValidations(itemAt(policies, i), itemAt(scopes, i), found.violations, trace);
  for (let i = 0; i < policies.length; i++) {
    const failure = annotate(itemAt(policies, i), itemAt(scopes, i), found);
    found.denial ??= failure;
  }
  return found;
}
