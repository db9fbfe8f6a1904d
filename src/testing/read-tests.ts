import { didYouMean } from '../common/suggest.js';
import type { ResourceDocument } from '../config/document.js';
import { formatPosition, type Problem } from '../config/problem.js';
import { ANONYMOUS } from '../config/resources.js';
import { check } from '../config/schema/check.js';
import { resourceSchema } from '../config/schema/resource.js';
import { testSpec, type Step, type TestSpec } from '../config/schema/test.js';
import { valueAt } from '../config/schema/walk.js';
import { skipSecrets } from '../config/secrets.js';
import { FieldContext } from '../config/field-context.js';

const SCHEMA = resourceSchema('Test', testSpec);

export interface Test {
  readonly name: string;
  readonly spec: TestSpec;
  readonly document: ResourceDocument;
}

/** Gives the time on the Test's clock after a step. */
export function timeAfter({ advance = 0, advanceTo }: Step, nowMs: number): number {
  return advanceTo === undefined ? nowMs + advance : Date.parse(advanceTo);
}

function ofKind(kind: string, documents: readonly ResourceDocument[]): ResourceDocument[] {
  return documents.filter(({ value }) => valueAt(value, ['kind']) === kind);
}

function nameOf({ value }: ResourceDocument): string | undefined {
  const name = valueAt(value, ['metadata', 'name']);
  return typeof name === 'string' ? name : undefined;
}

function checkHeldNames(steps: readonly Step[], context: FieldContext): void {
  const held = new Set<string>();
  steps.forEach((step, i) => {
    if (step.hold !== undefined) held.add(step.hold);
    for (const field of ['end', 'lose'] as const) {
      const name = step[field];
      if (name !== undefined && !held.delete(name))
        context.at(i, field).report(`no request is held as "${name}"${didYouMean(name, [...held])}`);
    }
  });
}

function checkSteps({ start, steps }: TestSpec, authenticators: readonly string[], context: FieldContext): void {
  if (!steps.some((step) => step.expect ?? step.refused))
    context.report('no step has expect, so this Test cannot fail');
  checkHeldNames(steps, context);
  let nowMs = Date.parse(start);
  steps.forEach((step, i) => {
    // Without this check, a misspelt authenticator would give a 401, which the step may happen to expect.
    const name = step.as?.authenticator ?? ANONYMOUS;
    if (!authenticators.includes(name)) {
      context
        .at(i, 'as', 'authenticator')
        .report(`no Authenticator is named "${name}"${didYouMean(name, authenticators)}`, { missingName: name });
    }
    const nextMs = timeAfter(step, nowMs);
    if (nextMs < nowMs) context.at(i, 'advanceTo').report(`the clock is already at ${new Date(nowMs).toISOString()}`);
    else if (new Date(nextMs).getUTCFullYear() > 9999) context.at(i).report('moves the clock past the year 9999');
    else nowMs = nextMs;
  });
}

/** Gives the Tests among a configuration's documents, in their order, and their problems. */
export function readTests(documents: readonly ResourceDocument[]): { tests: Test[]; problems: Problem[] } {
  const authenticators = [ANONYMOUS, ...ofKind('Authenticator', documents).flatMap((each) => nameOf(each) ?? [])];
  const tests = new Map<string, Test>();
  const problems = ofKind('Test', documents).flatMap((document) => {
    const name = nameOf(document);
    const context = new FieldContext(document, name && `Test/${name}`, skipSecrets);
    const { value, mistakes = [] } = check(SCHEMA, document.value);
    for (const { path, message } of mistakes) context.at(...path).report(message);
    if (value === undefined || name === undefined) return context.problems;

    checkSteps(value.spec, authenticators, context.at('spec', 'steps'));
    const earlier = tests.get(name)?.document.locate(['metadata', 'name']);
    if (earlier) context.at('metadata', 'name').report(`duplicate name: ${formatPosition(earlier)} has it too`);
    else tests.set(name, { name, spec: value.spec, document });
    return context.problems;
  });
  return { tests: [...tests.values()], problems };
}
