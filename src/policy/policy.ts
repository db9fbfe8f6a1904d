import type { Json } from '../common/json.js';
import type { Expression } from '../cel/expression.js';
import type { DenialFormat, HeaderStyle, MultipleCredentials } from '../config/schema/admission-policy.js';
import type { EnforcementAction } from '../config/schema/limit.js';
import type { Limit } from '../quota/limit.js';
import type { MatchRule } from './match-rule.js';
import type { SecretValue } from './secret-header.js';

export interface Validation {
  readonly test: Expression<boolean>;
  readonly message: string | undefined;
  readonly messageExpression: Expression<string> | undefined;
  readonly status: number;
}

/** The expression for each header's value, by the header's name in lower case. */
export type HeaderExpressions = ReadonlyMap<string, Expression<Json>>;

export interface Respond {
  readonly status: number;
  readonly json: Expression<Json> | undefined;
  readonly text: Expression<string> | undefined;
  readonly headers: HeaderExpressions;
}

export interface DenialShape {
  readonly format: DenialFormat;
  /** If present, this gives the body in place of `format`. */
  readonly json: Expression<Json> | undefined;
  readonly headers: HeaderExpressions;
}

/** A compiled AdmissionPolicy. */
export interface Policy {
  readonly name: string;
  /** The policy's position when all policies are sorted by name. */
  readonly rank: number;
  /** A policy without `match` applies to every request. */
  readonly match: readonly MatchRule[] | undefined;
  readonly exclude: readonly MatchRule[];
  readonly conditions: readonly { readonly name: string; readonly test: Expression<boolean> }[];
  readonly authenticators: readonly string[] | undefined;
  readonly multipleCredentials: MultipleCredentials;
  readonly requiredScopes: readonly string[];
  readonly variables: ReadonlyMap<string, Expression<unknown>>;
  readonly validations: readonly Validation[];
  readonly actions: readonly EnforcementAction[];
  readonly ignoresFailures: boolean;
  readonly annotations: readonly { readonly key: string; readonly value: Expression<Json> }[];
  readonly cost: Expression<number> | undefined;
  readonly limits: readonly Limit[];
  readonly headerStyles: readonly HeaderStyle[] | undefined;
  readonly setHeaders: HeaderExpressions;
  readonly secretHeaders: ReadonlyMap<string, SecretValue>;
  readonly removeHeaders: readonly string[];
  readonly respond: Respond | undefined;
  readonly denial: DenialShape | undefined;
  /** Why the policy's resource is broken, if it is. A broken policy refuses every request that it matches. */
  readonly fault: string | undefined;
}
