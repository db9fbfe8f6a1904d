import { describe, expect, it } from 'vitest';
import { RATE_LIMIT_CODES } from '../../src/admission/rate-limit/call.js';
import { VALIDATION_VOCABULARY } from '../../src/authn/jwt/claim-rules.js';
import { DENIAL_STATUS } from '../../src/common/denial.js';
import { CALLER_VOCABULARY, DESCRIPTORS_VOCABULARY, SETTLE_VOCABULARY } from '../../src/config/vocabulary.js';
import { ALL_KINDS, resourceJsonSchema, specJsonSchema } from '../../src/config/schema/json-schema.js';
import { codeIn, readPage, rowsOf, sectionsOf } from './markdown.js';

const SECTIONS = sectionsOf(readPage('docs/configuration.md'));

/** A stored Consumer's secrets have a `value` in place of a source, as its row says. */
const NOT_INHERITED = /^steps\.consumer\.signingSecrets\.(env|file|secretKeyRef)\b/;

/** Each field of a JSON Schema by its dotted path. A list's entries count as the list. */
function fieldsOf(schema: any, prefix = ''): [path: string, schema: any][] {
  const inner = [schema.items, ...(schema.anyOf ?? [])].filter(Boolean).flatMap((part) => fieldsOf(part, prefix));
  const own = Object.entries(schema.properties ?? {}).flatMap(([name, field]): [string, any][] => [
    [prefix + name, field],
    ...fieldsOf(field, `${prefix}${name}.`),
  ]);
  return [...inner, ...own];
}

/** Each row of a section by its dotted path. A type that links to a section brings in that section's rows. */
function documentedIn(anchor: string, prefix = ''): [path: string, cells: string[]][] {
  return rowsOf(SECTIONS.get(anchor)).flatMap((cells) => {
    const paths = codeIn(cells[0]).map((name) => prefix + name.replaceAll('[]', ''));
    const linked = /\(#(.+)\)/.exec(cells[1]!)?.[1];
    const inherited = linked ? documentedIn(linked, paths[0] ? `${paths[0]}.` : prefix) : [];
    return [...paths.map((path): [string, string[]] => [path, cells]), ...inherited];
  });
}

describe.each(ALL_KINDS)('the reference of %s', (kind) => {
  const fields = new Map(fieldsOf(specJsonSchema(kind)));
  const rows = new Map(documentedIn(kind.toLowerCase()).filter(([path]) => !NOT_INHERITED.test(path)));

  it('lists every field, and no other', () => {
    expect([...rows.keys()].sort()).toEqual([...fields.keys()].sort());
  });

  it('gives every plain default and every choice', () => {
    for (const [path, field] of fields) {
      const cells = rows.get(path) ?? [];
      if (['string', 'number', 'boolean'].includes(typeof field.default))
        expect(codeIn(cells[2]), path).toContain(String(field.default));
      if (path !== 'steps.expect.code')
        expect(codeIn(cells.join()), path).toEqual(expect.arrayContaining((field.items ?? field).enum ?? []));
    }
  });
});

describe('the reference lists', () => {
  const firstCells = (anchor: string) => rowsOf(SECTIONS.get(anchor)).flatMap(([cell]) => codeIn(cell));

  it('the fields around a spec', () => {
    expect(firstCells('resource')).toEqual(expect.arrayContaining(Object.keys(resourceJsonSchema('Plan').properties!)));
  });

  it('every CEL variable', () => {
    const vocabulary = Object.entries({
      ...CALLER_VOCABULARY,
      ...VALIDATION_VOCABULARY,
      ...SETTLE_VOCABULARY,
      ...DESCRIPTORS_VOCABULARY,
    });
    const names = vocabulary.flatMap(([name, fields]) =>
      typeof fields === 'string' ? [name] : fields.map((field) => `${name}.${field}`),
    );
    const documented = firstCells('variables').filter((name) => !name.includes('<name>'));
    expect(documented.sort()).toEqual(names.sort());
  });

  it('every result of a rate-limit call with its code', () => {
    const answers = sectionsOf(readPage('docs/rate-limit-service.md')).get('answers');
    const rows = rowsOf(answers).map(([result, , code]) => [codeIn(result)[0], codeIn(code)[0]]);
    expect(Object.fromEntries(rows)).toEqual(RATE_LIMIT_CODES);
  });

  it('every code with its status', () => {
    const rows = rowsOf(SECTIONS.get('answer-codes')).map(([code, status]) => [codeIn(code)[0], Number(status)]);
    expect(Object.fromEntries(rows)).toEqual({ ok: 200, ...DENIAL_STATUS });
  });
});
