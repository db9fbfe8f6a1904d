import { itemAt } from '../common/collections.js';
import { Denial } from '../common/denial.js';
import { ExpressionError, type Scope } from '../cel/expression.js';
import { denialForFailure, NotAMapError } from '../cel/not-a-map.js';
import type { Decision } from './decision.js';
import { textOf } from '../http/header-value.js';
import type { Policy, Validation } from '../policy/policy.js';
import type { Selection } from './match.js';

/** Of a message or an annotation, either of which can hold a caller's text. */
const MAX_TEXT_LENGTH = 1024;

function messageOf({ message, messageExpression }: Validation, policy: Policy, scope: Scope): string {
  const computed = messageExpression?.evaluate(scope);
  const text =
    (typeof computed === 'string' && computed.trim()) ||
    (message ?? `the policy "${policy.name}" refuses this request`);
  return text.slice(0, MAX_TEXT_LENGTH);
}

/**
 * `Ignore` must not let a caller escape a rule by sending a list where an object belongs. So it skips no such body, and
 * no rule that is false if the field which `has()` asked for counts as absent.
 */
function isIgnored(failure: ExpressionError, { ignoresFailures }: Policy): boolean {
  return (
    ignoresFailures && !(failure instanceof NotAMapError && (failure.isInBody || failure.resultIfAbsent === false))
  );
}

function runValidations(policy: Policy, scope: Scope, decision: Decision): Denial | undefined {
  for (const validation of policy.validations) {
    const { test, status } = validation;
    const holds = test.evaluate(scope);
    const result = holds instanceof ExpressionError ? holds.message : holds;
    decision.rules?.push({ policy: policy.name, kind: 'validation', expression: test.source, result });
    if (holds === true || (holds !== false && isIgnored(holds, policy))) continue;

    const message =
      result === false ? messageOf(validation, policy, scope) : `a rule could not be evaluated: ${result}`;
    decision.violations = [
      ...decision.violations,
      ...policy.actions.map((action) => ({ policy: policy.name, action, message })),
    ];
    if (!policy.actions.includes('Deny')) continue;
    const reason = `policy/${policy.name}: ${test.source}: ${result}`;
    // Such a body lacks what the rule asks for, and the rule's own message says what that is.
    if (holds instanceof NotAMapError && holds.isInBody && holds.resultIfAbsent === false)
      return new Denial('invalid_request', messageOf(validation, policy, scope), reason);
    return holds === false ? new Denial('validation_failed', message, reason, status) : denialForFailure(holds, reason);
  }
  return undefined;
}

function annotate(policy: Policy, scope: Scope, decision: Decision): Denial | undefined {
  let failure: Denial | undefined;
  for (const { key, value: expression } of policy.annotations) {
    const value = expression.evaluate(scope);
    if (value instanceof ExpressionError) {
      if (!policy.ignoresFailures) failure ??= denialForFailure(value, `audit annotation ${key}: ${value.message}`);
    } else if (value !== null && value !== '') {
      (decision.annotations ??= {})[key] = textOf(value).slice(0, MAX_TEXT_LENGTH);
    }
  }
  return failure;
}

/** Runs the rules up to the first denial. A refused request is annotated too: those are the ones that get read. */
export function validate({ policySet: { policies }, scopes }: Selection, decision: Decision): Denial | undefined {
  let denial: Denial | undefined;
  policies.forEach((policy, i) => (denial ??= runValidations(policy, itemAt(scopes, i), decision)));
  policies.forEach((policy, i) => {
    const failure = annotate(policy, itemAt(scopes, i), decision);
    denial ??= failure;
  });
  return denial;
}
