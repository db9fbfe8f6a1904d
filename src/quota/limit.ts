import { IANAZone } from 'luxon';
import { digestOf } from '../common/digest.js';
import type { Json } from '../common/json.js';
import { selectionPath } from '../cel/analyse.js';
import { nodeOf } from '../cel/cel-internals.js';
import { type Expression, type Vocabulary } from '../cel/expression.js';
import { IDENTITY_VOCABULARY, SETTLE_VOCABULARY } from '../config/vocabulary.js';
import type { CalendarPeriod, EnforcementAction, LimitSpec } from '../config/schema/limit.js';
import type { FieldContext } from '../config/field-context.js';
import type { LimitOption } from '../store/algorithms/algorithm.js';
import { ALL_ALGORITHMS, definitionOf, type Algorithm } from '../store/algorithms/table.js';

const DEFAULT_LEASE_MS = 60_000;

export interface LimitOwner {
  readonly kind: 'plan' | 'policy' | 'domain';
  readonly name: string;
}

/** What tells a limit's counters apart. With `other`, different callers may share one. */
export type CountsBy = 'caller' | 'identity.id' | 'identity.key.id' | 'other';

export interface Limit {
  readonly name: string;
  /** The resource that declares the limit, as `plan/<name>`, `policy/<name>` or `domain/<name>`. */
  readonly owner: string;
  /**
   * The id of the limit's counters. It leaves out the limit's size and a plan's name, so that usage survives an edit of
   * the size or a move to another plan.
   */
  readonly counterId: string;
  readonly algorithm: Algorithm;
  readonly limit: number;
  /** The most units that can be in use at once: a bucket's burst, or else the limit. */
  readonly capacity: number;
  /** The burst that the limit states, which stays when only its size changes. */
  readonly burst: number | undefined;
  readonly limitExpression: Expression<number | null> | undefined;
  /** The window is a length in milliseconds, or a calendar period. For Concurrency it is the lease. */
  readonly window: number | CalendarPeriod;
  readonly timeZone: string;
  readonly anchoredToConsumer: boolean;
  readonly key: Expression<Json> | undefined;
  readonly countsBy: CountsBy;
  readonly when: Expression<boolean> | undefined;
  readonly cost: Expression<number> | undefined;
  readonly settle: Expression<number> | undefined;
  /** The number of closed periods that are kept for each caller. */
  readonly history: number | undefined;
  readonly action: EnforcementAction;
  readonly onStoreFailure: LimitSpec['onStoreFailure'];
}

/**
 * A limit whose action is Warn or Audit is on trial: it refuses nothing, not even when it cannot be evaluated. One with
 * `history` is never on trial, because a request that it could not count would go unbilled.
 */
export function isAdvisory({ action, history }: Limit): boolean {
  return action !== 'Deny' && history === undefined;
}

export function countsSeats({ algorithm }: Pick<Limit, 'algorithm'>): boolean {
  return algorithm === 'Concurrency';
}

function needsAlgorithmWith(option: LimitOption): string {
  return `needs algorithm: ${ALL_ALGORITHMS.filter((name) => definitionOf(name).options.includes(option)).join(' or ')}`;
}

function reportInvalidSeatOptions(spec: LimitSpec, context: FieldContext): void {
  const reasons = {
    window: 'a request holds its seat until it ends; lease says when a lost seat comes back',
    cost: 'each request takes one seat; use when to exempt some',
    settle: 'a seat is freed however its request ends',
  };
  for (const field of ['window', 'cost', 'settle'] as const)
    if (spec[field] !== undefined) context.at(field).report(`does not go with Concurrency: ${reasons[field]}`);
}

function reportInvalidOptions(spec: LimitSpec, context: FieldContext): void {
  const { algorithm, burst, anchor, timeZone, window } = spec;
  const isCalendar = typeof window === 'string';
  const { options, zeroLimitError } = definitionOf(algorithm);
  if (burst !== undefined && !options.includes('burst')) context.at('burst').report(needsAlgorithmWith('burst'));
  if (anchor !== undefined && !options.includes('anchor')) context.at('anchor').report(needsAlgorithmWith('anchor'));
  if (countsSeats(spec)) reportInvalidSeatOptions(spec, context);
  else if (spec.lease !== undefined) context.at('lease').report(needsAlgorithmWith('lease'));
  if (spec.history !== undefined && algorithm !== 'FixedWindow')
    context.at('history').report('needs algorithm: FixedWindow');
  if (isCalendar && !countsSeats(spec) && !options.includes('calendarWindow')) {
    context
      .at('window')
      .report(`a calendar ${window} ${needsAlgorithmWith('calendarWindow')}; otherwise give a duration, such as 1d`);
  }
  if (spec.limit === 0 && zeroLimitError !== undefined) context.at('limit').report(zeroLimitError);
  if (timeZone === undefined) return;
  if (!isCalendar) context.at('timeZone').report('needs window: day, week or month');
  // Newer versions of Node also accept offsets such as +02:00. Those are refused, so that all replicas agree.
  if (!/^[A-Za-z]/.test(timeZone) || !IANAZone.isValidZone(timeZone)) {
    context.at('timeZone').report('must be an IANA time zone, such as Europe/Paris');
  }
}

/** A size and a bill belong to a caller, so the text of a request may not choose their counter. */
function reportKeyFromRequest(spec: LimitSpec, key: Expression<Json> | undefined, context: FieldContext): void {
  const others = [...(key?.variables ?? [])].filter((variable) => variable !== 'identity');
  if (others.length === 0) return;
  const message = `needs a limit that counts by caller, or whose key reads only identity; this key reads ${others.join(' and ')}`;
  for (const field of ['limitExpression', 'history'] as const)
    if (spec[field] !== undefined) context.at(field).report(message);
}

/** A list such as `[identity.id, request.path]` only divides a caller's counter further, so it counts by that caller. */
function countsByOf(key: Expression<Json> | undefined): CountsBy {
  if (key === undefined) return 'caller';
  // This also leaves out a key that does not parse.
  if (!key.variables.has('identity')) return 'other';
  const root = nodeOf(key.source);
  const parts = root.exprKind.case === 'listExpr' ? root.exprKind.value.elements : [root];
  const paths = parts.map((part) => selectionPath(part)?.join('.'));
  return (['identity.key.id', 'identity.id'] as const).find((path) => paths.includes(path)) ?? 'other';
}

export function compileLimit(spec: LimitSpec, owner: LimitOwner, vocabulary: Vocabulary, context: FieldContext): Limit {
  reportInvalidOptions(spec, context);
  const { name, algorithm, limit, anchor = 'Epoch', timeZone = 'UTC', action, onStoreFailure } = spec;
  const window = spec.window ?? spec.lease ?? DEFAULT_LEASE_MS;
  // A request takes one seat, whatever it costs under other limits.
  const cost = context.at('cost').optionalExpression(countsSeats(spec) ? '1' : spec.cost, vocabulary, 'quantity');
  if (cost?.constant === 0 && spec.settle !== undefined) {
    context.at('cost').report('a cost of 0 is never settled; reserve at least 1');
  }
  const key = context.at('key').optionalExpression(spec.key, vocabulary, 'json');
  reportKeyFromRequest(spec, key, context);
  const scope = { plan: null, policy: owner.name, domain: ['domain', owner.name] }[owner.kind];
  return {
    name,
    owner: `${owner.kind}/${owner.name}`,
    // The lease is left out too, so that open requests keep their seats when it is edited.
    counterId: digestOf([scope, name, algorithm, spec.window ?? null, anchor, timeZone], 16),
    algorithm,
    limit,
    capacity: spec.burst ?? limit,
    burst: spec.burst,
    limitExpression: context
      .at('limitExpression')
      .optionalExpression(spec.limitExpression, IDENTITY_VOCABULARY, 'quantityOrNull'),
    window,
    timeZone,
    anchoredToConsumer: anchor === 'Consumer',
    key,
    countsBy: countsByOf(key),
    when: context.at('when').optionalExpression(spec.when, vocabulary, 'boolean'),
    cost,
    settle: context.at('settle').optionalExpression(spec.settle, SETTLE_VOCABULARY, 'quantity'),
    history: spec.history,
    action,
    onStoreFailure,
  };
}

/** `context` is the context of the `limits` list itself. */
export function compileLimits(
  specs: readonly LimitSpec[],
  owner: LimitOwner,
  vocabulary: Vocabulary,
  context: FieldContext,
): Limit[] {
  context.requireUnique(
    specs.map(({ name }) => name),
    'name',
  );
  return specs.map((spec, i) => compileLimit(spec, owner, vocabulary, context.at(i)));
}
