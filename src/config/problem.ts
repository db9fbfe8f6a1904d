import { UserError } from '../common/errors.js';
import type { FieldPath, Position, ResourceDocument } from './document.js';

export interface Problem extends Position {
  readonly message: string;
  /** The resource's document. It is absent if the file could not be parsed into resources. */
  readonly document?: ResourceDocument;
  /** The resource's label: `Kind/name`. */
  readonly resource?: string;
  readonly field?: string;
  /** If the problem is a reference to a resource that does not exist, the name in that reference. */
  readonly missingName?: string;
  /** If the problem kept resources from being read, the names that they may have. */
  readonly unreadNames?: readonly string[];
}

export function formatPath(path: FieldPath): string {
  return path.map((step, i) => (typeof step === 'number' ? `[${step}]` : i === 0 ? step : `.${step}`)).join('');
}

export function formatPosition({ file, line, column }: Position): string {
  return [file, line, column].filter((part) => part !== undefined).join(':');
}

/** Gives a line such as `policy.yaml:12:7: AdmissionPolicy/api: spec.quota.limts: unknown field`. */
export function formatProblem(problem: Problem): string {
  return [formatPosition(problem), problem.resource, problem.field, problem.message].filter(Boolean).join(': ');
}

export function inReadingOrder(problems: readonly Problem[]): Problem[] {
  return problems.toSorted((a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0));
}

/** Drops each report of a missing resource that is missing only because another problem kept it from being read. */
function withoutFollowOnProblems(problems: readonly Problem[]): Problem[] {
  const hidden = new Set([...new Set(problems.map(({ unreadNames }) => unreadNames))].flat());
  return problems.filter(({ missingName }) => missingName === undefined || !hidden.has(missingName));
}

export class ConfigError extends UserError {
  readonly problems: readonly Problem[];

  constructor(found: readonly Problem[]) {
    const problems = withoutFollowOnProblems(found);
    const count = problems.length === 1 ? '1 mistake' : `${problems.length} mistakes`;
    super([`the configuration has ${count}:`, ...inReadingOrder(problems).map(formatProblem)].join('\n'));
    this.problems = problems;
  }
}
