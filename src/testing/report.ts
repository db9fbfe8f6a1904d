import { formatCall } from '../explain/format-call.js';
import { formatExplanation, printable, type Palette } from '../explain/format.js';
import { formatPath, formatPosition } from '../config/problem.js';
import type { Difference } from './compare.js';
import type { Test } from './read-tests.js';
import type { Failure, TestResult } from './run-test.js';

export function formatDifference({ path, expected, actual }: Difference): string {
  const field = formatPath(path[0] === 'expect' ? path.slice(1) : path);
  return printable(`${field}: expected ${expected}, got ${actual}`);
}

/** Formats a failure: the step and its position, each expected and actual value, and the decision's explanation. */
export function formatFailure({ spec, document }: Test, failure: Failure, palette: Palette): string[] {
  const { stepIndex, requestNumber, nowMs, differences, explanation } = failure;
  const { repeat, rateLimit } = spec.steps[stepIndex] ?? {};
  const place = formatPosition(document.locate(['spec', 'steps', stepIndex]));
  const which = repeat === undefined ? '' : `, ${rateLimit ? 'call' : 'request'} ${requestNumber} of ${repeat}`;
  const time = new Date(nowMs).toISOString().replace('.000', '');
  const phases =
    explanation && ('call' in explanation ? formatCall(explanation, palette) : formatExplanation(explanation, palette));
  return [
    `${place}: step ${stepIndex + 1}${which}, at ${time}`,
    ...differences.map((difference) => `  ${palette.red(formatDifference(difference))}`),
    ...(phases ? ['', ...phases.map((line) => `  ${line}`)] : []),
  ];
}

export function formatResult({ test, failure }: TestResult, palette: Palette): string[] {
  if (failure === undefined) return [`${palette.green('✓')} ${test.name}`];
  const details = formatFailure(test, failure, palette).map((line) => line && `  ${line}`);
  return [palette.red(`✗ ${test.name}`), ...details, ''];
}

export function formatSummary(results: readonly TestResult[], palette: Palette): string {
  const failed = results.filter(({ failure }) => failure).length;
  const text = `${results.length - failed} passed, ${failed} failed`;
  return failed === 0 ? palette.green(text) : palette.red(text);
}
