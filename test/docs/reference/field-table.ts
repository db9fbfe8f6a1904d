import { isDeepStrictEqual } from 'node:util';
import { code, listed, table } from '../generated.js';
import { defaultCell, meaningCell, typeCell } from './field-cells.js';
import { FIELD_LINKS } from './field-links.js';
import { linkTo, sectionFor, SECTIONS, type Section } from './field-sections.js';
import { fieldsOf, mappingIn, type Field } from './schema-fields.js';

type Row = [field: string, type: string, fallback: string, meaning: string];

const isIn = (section: Section | undefined, field: Field) =>
  section?.fields.some((other) => isDeepStrictEqual(other, field)) ?? false;

/** A field's row, and those of its own fields. Of a mapping that has a section, only the differences get a row. */
function rowsFor(field: Field, links: Record<string, string>, prefix = ''): Row[] {
  const { name, schema } = field;
  const path = prefix + name;
  const meaning = meaningCell(schema) + (links[path] ? ` See ${links[path]}.` : '');
  const section = sectionFor(schema);
  const inner = fieldsOf(schema).filter((each) => !isIn(section, each));
  return [
    [code(path), typeCell(schema), defaultCell(field), meaning],
    ...inner.flatMap((each) => rowsFor(each, links, `${path}${mappingIn(schema)!.suffix}.`)),
  ];
}

/** Joins neighbouring rows that differ only in their field. */
function joined(rows: Row[]): Row[] {
  const result: Row[] = [];
  for (const row of rows) {
    const last = result.at(-1);
    if (last && isDeepStrictEqual(last.slice(1), row.slice(1))) last[0] += `, ${row[0]}`;
    else result.push([...row]);
  }
  return result;
}

export function fieldTable({ title, fields, alternatives, includes }: Section): string {
  const included = SECTIONS.find((other) => other.title === includes);
  const shared = fields.filter((field) => isIn(included, field));
  const rows = [
    ...fields.filter((field) => !shared.includes(field)).flatMap((field) => rowsFor(field, FIELD_LINKS[title] ?? {})),
    ...shared.map(({ name }): Row => [code(name), '', '', `See ${linkTo(included!)}.`]),
  ];
  const rule = alternatives.length > 0 ? `Give exactly one of ${listed(alternatives.map(code), 'and')}.\n\n` : '';
  return rule + table(['Field', 'Type', 'Default', 'Meaning'], joined(rows));
}
