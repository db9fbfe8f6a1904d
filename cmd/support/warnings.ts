import { formatProblem, inReadingOrder, type Problem } from '../../src/config/problem.js';

export function printWarnings(warnings: readonly Problem[]): void {
  for (const warning of inReadingOrder(warnings)) console.error(`warning: ${formatProblem(warning)}`);
}
