import { celError, isCelError, parse, plan, type CelInput, type CelResult } from '@bufbuild/cel';
import { LRUCache } from 'lru-cache';
import { getOrCreate } from '../common/collections.js';
import { messageOf } from '../common/errors.js';
import { ExpressionError } from './expression.js';
import type { Expression, KeyCheck, ResultTypes, Scope, Vocabulary } from './expression.js';
import { NOT_A_MAP, NotAMapError } from './not-a-map.js';
import { Analysis, selectionPath, type Reference } from './analyse.js';
import { safeMessage, syntaxMessage, type Node } from './cel-internals.js';
import { environment } from './environment.js';
import { equivalentOfSyntax } from './equivalents.js';
import { FieldMap } from './field-map.js';
import { instrument } from './instrument.js';
import { expandMacros } from './macros.js';
import { failuresInValues, originsOfNonMaps, resetPresence } from './presence.js';
import { CONVERTERS } from './results.js';
import { beginEvaluation, endEvaluation, isOverBudget, OVER_BUDGET, spendOnWalk } from './work-budget.js';

type Evaluator = (scope: Scope) => unknown;

function resolve(
  scope: Scope,
  { variable, field }: Reference,
  vocabulary: Vocabulary,
  named: ReadonlySet<string>,
): unknown {
  const fields = vocabulary[variable] ?? 'any';
  if (field !== undefined || fields === 'any') return scope.resolve(variable, field);
  const shown = fields.filter((name) => !scope.needsNaming?.(variable, name) || named.has(`${variable}.${name}`));
  return new FieldMap(shown.map((name) => [name, scope.resolve(variable, name)]));
}

/**
 * Evaluates within the work budget. Stack traces are off meanwhile, because the library makes an `Error` for each
 * failure, also within a loop, and the stack is most of its cost.
 */
function runMetered(run: () => CelResult, paysForResult: boolean): CelResult {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  beginEvaluation();
  try {
    const result = run();
    if (paysForResult && !isCelError(result)) spendOnWalk(result, 4);
    return result;
  } catch (error) {
    return celError(error);
  } finally {
    endEvaluation();
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** Wraps a scope so that a variable that failed with a `NotAMapError` has its `resultIfAbsent` as its value. */
function withNonMapsAsEmpty(scope: Scope): Scope {
  return {
    needsNaming: scope.needsNaming?.bind(scope),
    resolve(variable, field) {
      const value = scope.resolve(variable, field);
      return value instanceof NotAMapError ? value.resultIfAbsent : value;
    },
  };
}

function isFromInput(origin: string, scope: Scope): boolean {
  return origin.split(' ').some((name) => scope.holdsInput?.(name));
}

/**
 * Builds an evaluator that runs the library's interpreter. CEL looks up `a.b` as one name before it tries `a`, so only
 * the fields that the expression reads are resolved.
 */
function interpreter(
  root: Node,
  analysis: Analysis,
  vocabulary: Vocabulary,
  source: string,
  paysForResult: boolean,
): Evaluator {
  const references = [...analysis.references.values()];
  const { named } = analysis;
  instrument(root);
  const run = plan(environment, root);
  const interpret = (scope: Scope, nonMapsAsEmpty: boolean): unknown => {
    const bindings: Record<string, unknown> = {};
    const failures: ExpressionError[] = [];
    for (const reference of references) {
      const value = resolve(scope, reference, vocabulary, named);
      if (value instanceof ExpressionError) failures.push(value);
      else if (value instanceof FieldMap) failures.push(...value.failures.values());
      bindings[reference.name] = value instanceof ExpressionError ? celError(value.message) : value;
    }
    resetPresence(nonMapsAsEmpty);
    const result = runMetered(() => run(bindings as Record<string, CelInput>), paysForResult);
    if (!isOverBudget() && !isCelError(result)) return result;

    const passedIn = failures.map(({ message }) => message);
    const message = !isOverBudget() && isCelError(result) ? safeMessage(result.message, source, passedIn) : OVER_BUDGET;
    const origins = [...(originsOfNonMaps() ?? [])];
    const inherited = [...failures, ...failuresInValues()].filter((failure) => failure instanceof NotAMapError);
    const failedInput = failures.find((failure) => failure.message === message);
    if (nonMapsAsEmpty || origins.length + inherited.length === 0) return new ExpressionError(message, failedInput);
    const isInInput =
      inherited.some((failure) => failure.isInInput) || origins.some((name) => isFromInput(name, scope));
    const cause = origins.length > 0 && message !== OVER_BUDGET ? NOT_A_MAP : message;
    return new NotAMapError(cause, isInInput, interpret(withNonMapsAsEmpty(scope), true));
  };
  return (scope) => interpret(scope, false);
}

function isShortListOfText(value: unknown): boolean {
  return Array.isArray(value) && value.length <= 256 && value.every((item) => typeof item === 'string');
}

/**
 * Builds a fast evaluator for an expression that only selects fields, such as `a.b.c`, as most do. It falls back on the
 * interpreter for a missing or structured value.
 */
function selector(path: readonly string[], reference: Reference, interpret: Evaluator): Evaluator {
  const steps = path.slice(reference.field === undefined ? 1 : 2);
  return (scope) => {
    let value = scope.resolve(reference.variable, reference.field);
    for (const step of steps) value = value instanceof Map ? value.get(step) : undefined;
    const isPlain = typeof value !== 'object' || value === null || isShortListOfText(value);
    return value !== undefined && isPlain ? value : interpret(scope);
  };
}

function compile<R extends keyof ResultTypes>(
  source: string,
  vocabulary: Vocabulary,
  result: R,
  keyCheck: KeyCheck | undefined,
): Expression<ResultTypes[R]> | string[] {
  const root = parse(source).expr;
  if (root === undefined) return ['the expression is empty'];
  expandMacros(root);
  const analysis = new Analysis(root, vocabulary, keyCheck);
  if (analysis.mistakes.size > 0) return [...analysis.mistakes];

  const references = [...analysis.references.values()];
  const [first] = references;
  const path = selectionPath(root);
  const interpret = interpreter(root, analysis, vocabulary, source, result === 'json');
  const selects = path && first && (first.field !== undefined || vocabulary[first.variable] === 'any');
  const evaluateRaw = selects ? selector(path, first, interpret) : interpret;
  const convert = CONVERTERS[result];
  const evaluate = (scope: Scope): ResultTypes[R] | ExpressionError => {
    const value = evaluateRaw(scope);
    return value instanceof ExpressionError ? value : convert(value);
  };

  const names = { source, variables: new Set(references.map(({ variable }) => variable)), fields: analysis.fields };
  if (first !== undefined) return { ...names, constant: undefined, evaluate };
  const constant = evaluate({ resolve: () => undefined });
  // Earlier releases accept such an expression, so it must still compile, and fails only when it is evaluated.
  if (constant instanceof NotAMapError) return { ...names, constant: undefined, evaluate };
  return constant instanceof ExpressionError ? [constant.message] : { ...names, constant, evaluate: () => constant };
}

// Compiled expressions are cached, because parsing is slow and a reload mostly compiles the same ones again.
const caches = new Map<KeyCheck | undefined, LRUCache<string, Expression<unknown> | string[]>>();

/** Gives the compiled expression, or all its mistakes. Each `keyCheck` gets a cache, so it must be a lasting function. */
export function compileExpression<R extends keyof ResultTypes>(
  source: string,
  vocabulary: Vocabulary,
  result: R,
  keyCheck?: KeyCheck,
): Expression<ResultTypes[R]> | string[] {
  const compiled = getOrCreate(caches, keyCheck, () => new LRUCache({ max: 20_000 }));
  const key = JSON.stringify([source, vocabulary, result]);
  let expression = compiled.get(key);
  try {
    expression ??= compile(source, vocabulary, result, keyCheck);
  } catch (error) {
    expression = [equivalentOfSyntax(source) ?? `not valid CEL: ${syntaxMessage(messageOf(error))}`];
  }
  compiled.set(key, expression);
  return expression as Expression<ResultTypes[R]> | string[];
}
