import { describe, expect, it } from 'vitest';
import { ALL_KINDS, resourceJsonSchema, specJsonSchema } from '../../../src/config/schema/json-schema.js';
import { expectGenerated } from '../generated.js';
import { codeIn, readPage, rowsOf, sectionsOf } from '../markdown.js';
import { answerCodeTable } from './answer-codes.js';
import { VARIABLE_NAMES, VARIABLES, variableTable } from './cel-variables.js';
import { isCel, schemaDefault, statedDefault } from './field-cells.js';
import { FIELD_LINKS } from './field-links.js';
import { SECTIONS } from './field-sections.js';
import { fieldTable } from './field-table.js';
import { allFieldsOf } from './schema-fields.js';

const PAGE = 'docs/configuration.md';
/** Each table has the anchor of its heading as its name. */
const PARTS: Record<string, string> = {
  ...Object.fromEntries(SECTIONS.map((section) => [section.anchor, fieldTable(section)])),
  variables: variableTable(),
  'answer-codes': answerCodeTable(),
};

/** The path of each field that a reader finds in a table, or by following its links to other tables. */
function documentedIn(anchor: string): string[] {
  return rowsOf(`${PARTS[anchor]}\n`).flatMap(([field, type, , meaning]) => {
    const paths = codeIn(field);
    const inType = /\(#(.+?)\)/.exec(type!)?.[1];
    const inMeaning = /^See \[.+\]\(#(.+)\)\.$/.exec(meaning!)?.[1];
    const suffix = type!.startsWith('list') ? '[]' : type!.startsWith('mapping to') ? '.<name>' : '';
    const nested = inType ? documentedIn(inType).map((path) => `${paths[0]}${suffix}.${path}`) : [];
    return [...paths, ...nested, ...(inMeaning ? documentedIn(inMeaning) : [])];
  });
}

it('the configuration reference is up to date (npm run reference)', () => expectGenerated(PAGE, PARTS));

it('each table is under the heading of its name', () => {
  const sections = sectionsOf(readPage(PAGE));
  for (const anchor of Object.keys(PARTS)) expect(sections.get(anchor)).toContain(`<!-- generated: ${anchor} -->`);
});

describe.each(ALL_KINDS)('each field of %s', (kind) => {
  const fields = allFieldsOf(resourceJsonSchema(kind));

  it('has a row', () => {
    const documented = [...documentedIn('resource'), ...documentedIn(kind.toLowerCase()).map((path) => `spec.${path}`)];
    expect(fields.map(([path]) => path).filter((path) => !documented.includes(path))).toEqual([]);
  });

  it('has a description in sentences, which needs no Markdown but backticks', () => {
    for (const [path, schema] of fields) {
      const description = schema.description ?? '';
      expect(description, path).toMatch(/^[A-Z`]\S*( \S+){2,}\.$/);
      expect(description.replace(/`[^`]+`/g, ''), path).not.toMatch(/[[\]<>*`]|Default\b/);
      if (isCel(schema)) expect(description, path).toContain('CEL expression');
    }
  });

  it('states no other default than the one that its schema fills in', () => {
    for (const [path, schema] of allFieldsOf(specJsonSchema(kind))) {
      if (schema.default !== undefined)
        expect([undefined, schemaDefault(schema)], path).toContain(statedDefault(schema));
    }
  });
});

it('each link to further reading belongs to a row', () => {
  for (const [title, links] of Object.entries(FIELD_LINKS)) {
    const section = SECTIONS.find((each) => each.title === title);
    expect(section && documentedIn(section.anchor), title).toEqual(expect.arrayContaining(Object.keys(links)));
  }
});

it('each CEL variable is described, and no other', () => {
  expect(Object.keys(VARIABLES).sort()).toEqual([...VARIABLE_NAMES].sort());
});
