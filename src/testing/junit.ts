import picocolors from 'picocolors';
import { groupBy } from '../common/collections.js';
import { formatDifference, formatFailure } from './report.js';
import type { TestResult } from './run-test.js';

/** The characters that XML 1.0 cannot hold, even escaped. */
const FORBIDDEN = /[^\t\n\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

function escape(text: string): string {
  return text.replace(FORBIDDEN, '\ufffd').replace(/[&<>"]/g, (character) => ENTITIES[character] ?? '');
}

function attributes(values: Record<string, string | number | undefined>): string {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return given.map(([name, value]) => `${name}="${escape(String(value))}"`).join(' ');
}

function seconds(results: readonly TestResult[]): string {
  return (results.reduce((sum, { durationMs }) => sum + durationMs, 0) / 1000).toFixed(3);
}

function totals(name: string, results: readonly TestResult[]): string {
  const failures = results.filter(({ failure }) => failure).length;
  return attributes({ name, tests: results.length, failures, errors: 0, time: seconds(results) });
}

function testCase(result: TestResult): string[] {
  const { test, failure } = result;
  const { file, line } = test.document.locate(failure ? ['spec', 'steps', failure.stepIndex] : []);
  const start = `    <testcase ${attributes({ name: test.name, classname: file, file, line, time: seconds([result]) })}`;
  if (failure === undefined) return [`${start}/>`];
  const message = failure.differences.map(formatDifference).join('; ');
  const details = formatFailure(test, failure, picocolors.createColors(false)).join('\n');
  return [`${start}>`, `      <failure ${attributes({ message })}>${escape(details)}</failure>`, '    </testcase>'];
}

/** Formats the results as JUnit XML, with a `testsuite` for each file. */
export function formatJunit(results: readonly TestResult[]): string {
  const suites = [...groupBy(results, ({ test }) => test.document.locate([]).file)].flatMap(([file, own]) => [
    `  <testsuite ${totals(file, own)}>`,
    ...own.flatMap(testCase),
    '  </testsuite>',
  ]);
  const declaration = '<?xml version="1.0" encoding="UTF-8"?>';
  return [declaration, `<testsuites ${totals('tollgate', results)}>`, ...suites, '</testsuites>', ''].join('\n');
}
