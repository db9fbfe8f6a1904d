import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseDocuments } from '../../src/config/yaml/parse.js';
import { runTest } from '../../src/testing/run-test.js';
import { loadSuite } from '../../src/testing/suite.js';
import { blocksOf, readPage } from './markdown.js';
import { repoPath } from '../support/paths.js';

const starter = readFileSync(repoPath('src/config/starter/policy.yaml'), 'utf8');
const [starterAuthenticator] = starter.split('\n---\n');

test('the policies of policies.md pass the Test beside them', async () => {
  const page = 'docs/policies.md';
  const blocks = blocksOf(readPage(page)).filter(({ language }) => language === 'yaml');
  const text = [starterAuthenticator, ...blocks.map((block) => block.text)].join('\n---\n');
  const results = await Promise.all(loadSuite(parseDocuments(text, page), {}).map((each) => runTest(each)));
  expect(results.map(({ failure }) => failure)).toEqual([undefined]);
});
