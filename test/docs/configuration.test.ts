import { expect, it } from 'vitest';
import { RATE_LIMIT_CODES } from '../../src/admission/rate-limit/call.js';
import { codeIn, readPage, rowsOf, sectionsOf } from './markdown.js';

it('the manual lists every result of a rate-limit call with its code', () => {
  const answers = sectionsOf(readPage('docs/rate-limit-service.md')).get('answers');
  const rows = rowsOf(answers).map(([result, , code]) => [codeIn(result)[0], codeIn(code)[0]]);
  expect(Object.fromEntries(rows)).toEqual(RATE_LIMIT_CODES);
});
