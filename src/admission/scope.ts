import { create } from '@bufbuild/protobuf';
import { reflect } from '@bufbuild/protobuf/reflect';
import { TimestampSchema } from '@bufbuild/protobuf/wkt';
import { identityField, NO_FIELDS, type Identity } from '../authn/identity.js';
import { itemAt } from '../common/collections.js';
import type { Json } from '../common/json.js';
import { ExpressionError, type Scope } from '../cel/expression.js';
import { NotAMapError } from '../cel/not-a-map.js';
import { boundariesAround } from '../quota/calendar.js';
import type { LimitScope } from '../quota/demand.js';
import type { Plan } from '../quota/plans.js';
import { tightestByName, type Usage } from '../quota/usage.js';
import type { LimitFailure } from './decision.js';
import type { PolicySet } from '../policy/policy-set.js';
import type { Params } from '../policy/match-rule.js';
import type { Policy } from '../policy/policy.js';
import type { Request } from '../http/request.js';

/** Who is calling, as the authenticate phase found. */
export interface Caller {
  readonly identity: Identity;
  readonly plan: Plan | undefined;
}

/** What the charge phase found, which expressions read as `quota`. */
export interface Charged {
  readonly usages: readonly Usage[];
  readonly failedLimits: readonly LimitFailure[];
}

/** A request's policies, with the scope in which each one's expressions are evaluated. */
export interface ScopedPolicies {
  readonly policySet: PolicySet;
  /** One scope for each of the set's policies, in the same order. */
  readonly scopes: readonly RequestScope[];
}

type QuotaState = Pick<Usage, 'used' | 'remaining' | 'resetAtMs'> & { counter: { capacity: number; windowMs: number } };

/** A limit on trial that could not be evaluated reads as unused, so that an answer which names it does not fail. */
function unusedOf({ capacity, limit: { window, timeZone } }: LimitFailure, nowMs: number): QuotaState {
  const [, startMs, endMs] =
    typeof window === 'number' ? [0, 0, window] : boundariesAround(window, timeZone, undefined, nowMs);
  return { counter: { capacity, windowMs: endMs - startMs }, used: 0, remaining: capacity, resetAtMs: nowMs };
}

function quotaOf({ counter, used, remaining, resetAtMs }: QuotaState): Json {
  const fields = {
    limit: counter.capacity,
    used,
    remaining,
    reset: resetAtMs,
    window: Math.ceil(counter.windowMs / 1000),
  };
  return new Map(Object.entries(fields).map(([name, value]) => [name, BigInt(value)]));
}

function quotasByName({ usages, failedLimits }: Charged, nowMs: number): Map<string, Json> {
  const quotas = new Map<string, Json>();
  for (const failure of failedLimits) quotas.set(failure.limit.name, quotaOf(unusedOf(failure, nowMs)));
  for (const [name, usage] of tightestByName(usages)) quotas.set(name, quotaOf(usage));
  return quotas;
}

function failureOfVariable(name: string, error: ExpressionError): ExpressionError {
  const message = `variables.${name}: ${error.message}`;
  return error instanceof NotAMapError
    ? new NotAMapError(message, error.isInInput, error.resultIfAbsent)
    : new ExpressionError(message, error);
}

/** What the expressions of one policy, or of a plan, see of one request. */
export class RequestScope implements LimitScope {
  private variables: Map<string, unknown> | undefined;
  private charged: Charged | undefined;

  constructor(
    private readonly request: Request,
    /** Match conditions run before the caller is known, and cannot name `identity`. */
    private readonly caller: Caller | undefined,
    readonly params: Params,
    private readonly policy: Policy | undefined,
    private readonly addressAsNetwork = false,
  ) {}

  /** Gives a scope that can also read `quota`. Variables that were evaluated already keep their values. */
  afterCharge(charged: Charged): RequestScope {
    const scope = new RequestScope(this.request, this.caller, this.params, this.policy);
    scope.variables = this.variables ??= new Map<string, unknown>();
    scope.charged = charged;
    return scope;
  }

  forKeys(): Scope {
    return new RequestScope(this.request, this.caller, this.params, this.policy, true);
  }

  resolve(variable: string, field = ''): unknown {
    switch (variable) {
      case 'request':
        return this.requestField(field);
      case 'identity':
        return this.caller && identityField(this.caller.identity, this.caller.plan?.name, field);
      case 'source':
        if (field === 'principal') return this.request.raw.principal;
        return this.addressAsNetwork ? this.request.network : this.request.address;
      case 'variables':
        return this.variable(field);
      case 'quota':
        return this.charged ? quotasByName(this.charged, this.request.timeMs) : NO_FIELDS;
    }
  }

  /** A limit whose key is the whole of `identity` counts by caller, and must not come to count by API key. */
  needsNaming(variable: string, field: string): boolean {
    return variable === 'identity' && field === 'key';
  }

  holdsInput(name: string): boolean {
    // Iterating a Set also visits what is added meanwhile, so this follows variables that use others, each once.
    const names = new Set([name]);
    for (const each of names) {
      if (each === 'request.json' || each === 'request') return true;
      const expression = each.startsWith('variables.') && this.policy?.variables.get(each.slice('variables.'.length));
      if (!expression) continue;
      const fields = [...expression.fields];
      if (expression.variables.has('request') && !fields.some((field) => field.startsWith('request.'))) return true;
      for (const field of fields) names.add(field);
    }
    return false;
  }

  private requestField(field: string): unknown {
    const { request } = this;
    switch (field) {
      case 'method':
      case 'host':
      case 'headers':
        return request[field];
      case 'scheme':
      case 'context':
        return request.raw[field];
      case 'query':
      case 'body':
      case 'json':
        return request[field]();
      case 'path':
        return request.path.text;
      case 'params':
        return this.params;
      case 'time':
        // The message is wrapped here because CEL can wrap one only while it evaluates, and results are read later.
        return reflect(
          TimestampSchema,
          create(TimestampSchema, {
            seconds: BigInt(Math.floor(request.timeMs / 1000)),
            nanos: (request.timeMs % 1000) * 1e6,
          }),
        );
    }
  }

  private variable(name: string): unknown {
    this.variables ??= new Map();
    if (!this.variables.has(name)) {
      const value = this.policy?.variables.get(name)?.evaluate(this);
      this.variables.set(name, value instanceof ExpressionError ? failureOfVariable(name, value) : value);
    }
    return this.variables.get(name);
  }
}

export function scopePolicies(
  policySet: PolicySet,
  params: readonly Params[],
  request: Request,
  caller: Caller,
): ScopedPolicies {
  const scopes: RequestScope[] = [];
  for (let i = 0; i < params.length; i++)
    scopes.push(new RequestScope(request, caller, itemAt(params, i), itemAt(policySet.policies, i)));
  return { policySet, scopes };
}
