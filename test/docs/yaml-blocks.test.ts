import { describe, expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { findWarnings } from '../../src/policy/warnings.js';
import { parseDocuments } from '../../src/config/yaml/parse.js';
import { formatProblem } from '../../src/config/problem.js';
import { readConfigFiles, type ReadResult } from '../../src/config/read-files.js';
import { isRecord, valueAt } from '../../src/config/schema/walk.js';
import { readTests } from '../../src/testing/read-tests.js';
import { runTest } from '../../src/testing/run-test.js';
import { loadSuite } from '../../src/testing/suite.js';
import { load, mistakesIn } from '../unit/config/helpers.js';
import { repoPath } from '../support/index.js';
import { blocksOf, PAGES, readPage } from './markdown.js';

type Documents = ReadResult['documents'];

const BLOCKS = PAGES.flatMap((page) => blocksOf(readPage(page)).map((block) => ({ page, ...block })));
const YAML_BLOCKS = BLOCKS.filter(({ language }) => /^ya?ml$/.test(language));
type Block = (typeof BLOCKS)[number];

const STARTER = readConfigFiles([repoPath('src/config/starter/policy.yaml')]).documents;
const isOurs = (value: unknown) => String(valueAt(value, ['apiVersion'])).startsWith('tollgate.dev/');
const idOf = ({ value }: Documents[number]) => `${valueAt(value, ['kind'])}/${valueAt(value, ['metadata', 'name'])}`;

/** Tollgate's resources in a block, also where the chart's `config` value holds them. */
function resourcesIn({ page, line, text }: Block): ReadResult {
  const { documents, problems } = parseDocuments('\n'.repeat(line - 1) + text, page);
  const unpacked = documents.flatMap((document) => {
    const config = isRecord(document.value) && Array.isArray(document.value.config) ? document.value.config : undefined;
    return config?.map((value) => ({ ...document, value })) ?? [document];
  });
  return { documents: unpacked.filter(({ value }) => isOurs(value)), problems };
}

/** A block may name what another block of its page declares, or else the starter. The nearest earlier one counts. */
function withWhatItNames(block: Pick<Block, 'page' | 'line'>, own: Documents): Documents {
  const others = YAML_BLOCKS.filter(({ page, line }) => page === block.page && line !== block.line);
  const nearestFirst = [...others.filter(({ line }) => line < block.line).reverse(), ...others];
  const candidates = [...nearestFirst.flatMap((other) => resourcesIn(other).documents), ...STARTER];
  const chosen = [...own];
  for (const { value } of chosen) {
    const spec = JSON.stringify(valueAt(value, ['spec']) ?? {});
    for (const candidate of candidates) {
      const [kind, name] = idOf(candidate).split('/');
      const isNamed = ['Authenticator', 'Plan'].includes(kind!) && spec.includes(`"${name}"`);
      if (isNamed && !chosen.map(idOf).includes(idOf(candidate))) chosen.push(candidate);
    }
  }
  return chosen;
}

describe('a YAML block', () => {
  const ours = YAML_BLOCKS.filter(({ text }) => /apiVersion: +tollgate\.dev/.test(text));

  it.each(ours)('of resources loads: $page:$line', (block) => {
    const { documents: own, problems } = resourcesIn(block);
    const documents = withWhatItNames(block, own);
    expect(mistakesIn({ documents, problems: [...problems, ...readTests(documents).problems] })).toEqual([]);
    expect(own).not.toEqual([]);
  });

  it.each(YAML_BLOCKS.filter((block) => !ours.includes(block)))('of another kind parses: $page:$line', ({ text }) => {
    expect(parseAllDocuments(text).flatMap(({ errors }) => errors.map(String))).toEqual([]);
  });

  it('is marked as one wherever it holds a resource', () => {
    const unmarked = BLOCKS.filter(({ language, text }) => language === '' && text.includes('apiVersion:'));
    expect(unmarked.map(({ page, line }) => `${page}:${line}`)).toEqual([]);
    expect(ours.length).toBeGreaterThan(0);
  });
});

describe('the blocks of a page, taken together', () => {
  function configurationOf(page: string): ReadResult {
    const own = YAML_BLOCKS.filter((block) => block.page === page).flatMap((block) => resourcesIn(block).documents);
    // The README goes on from what `tollgate init` wrote.
    return {
      documents: page === 'README.md' ? [...STARTER, ...own] : withWhatItNames({ page, line: 0 }, own),
      problems: [],
    };
  }
  const hasTest = (page: string) => configurationOf(page).documents.some((each) => idOf(each).startsWith('Test/'));

  it.each(PAGES.filter(hasTest))('pass their Tests, and give no warning: %s', async (page) => {
    expect(findWarnings(load(configurationOf(page))).map(formatProblem)).toEqual([]);
    for (const test of loadSuite(configurationOf(page), {})) expect((await runTest(test)).failure).toBeUndefined();
  });
});
