import { expect, test } from 'vitest';
import { valueAt } from '../../src/config/schema/walk.js';
import { parseDocuments } from '../../src/config/yaml/parse.js';
import { runTest } from '../../src/testing/run-test.js';
import { loadSuite } from '../../src/testing/suite.js';
import { configText, resource } from '../support/index.js';
import { blocksOf, codeIn, readPage, rowsOf, sectionsOf } from './markdown.js';

type Documents = ReturnType<typeof parseDocuments>['documents'];

const PAGE = 'docs/guides/from-istio-and-authorino.md';
const EXAMPLES = blocksOf(readPage(PAGE))
  .filter(({ text }) => text.includes('tollgate.dev/'))
  .map(({ line, text }) => ({ line, ...parseDocuments(text, PAGE) }));

const isKind = (kind: string) => (document: Documents[number]) => valueAt(document.value, ['kind']) === kind;
const AUTHENTICATORS = EXAMPLES.flatMap(({ documents }) => documents.filter(isKind('Authenticator')));

async function failuresOf(documents: Documents) {
  const results = await Promise.all(loadSuite({ documents, problems: [] }, {}).map((each) => runTest(each)));
  return results.map(({ failure }) => failure);
}

// yaml-blocks.test.ts runs the examples together, and refuses warnings.
test.each(EXAMPLES)('the example at line $line has a Test, and passes it alone', async ({ documents, problems }) => {
  expect(problems).toEqual([]);
  expect(await failuresOf([...new Set([...AUTHENTICATORS, ...documents])])).toEqual([undefined]);
});

test('each path pattern matches what its row says', async () => {
  const rows = rowsOf(sectionsOf(readPage(PAGE)).get('paths-hosts-and-methods'));
  expect(rows).not.toEqual([]);
  for (const [, pattern, matched, missed] of rows) {
    const stepsFor = (cell: string | undefined, status: number) =>
      codeIn(cell).map((path) => ({ request: { path }, expect: { status } }));
    const text = configText([
      resource('AdmissionPolicy', 'row', { match: [{ paths: codeIn(pattern) }], authenticators: ['anonymous'] }),
      resource('Test', 'row', { steps: [...stepsFor(matched, 200), ...stepsFor(missed, 403)] }),
    ]);
    expect(await failuresOf(parseDocuments(text, PAGE).documents), pattern).toEqual([undefined]);
  }
});
