import { isDeepStrictEqual } from 'node:util';
import { stringify } from 'yaml';
import * as z from 'zod';
import { MAX_QUANTITY } from '../../../src/cel/expression.js';
import { DENIAL_STATUS } from '../../../src/common/denial.js';
import { DURATION_PATTERN } from '../../../src/common/duration.js';
import { cel, headerName, resourceName } from '../../../src/config/schema/fields.js';
import type { JsonSchema } from '../../../src/config/schema/json-schema.js';
import { code, listed } from '../generated.js';
import { linkTo, sectionFor } from './field-sections.js';
import { valuesOf, type Field } from './schema-fields.js';

/** A description has this sentence if the code, and not the schema, fills in the default. */
const STATED_DEFAULT = / The default is (.+?)\.(?= |$)/;
/** More choices than this would make the column of types too wide, so they follow the description. */
const MAX_CHOICES_IN_TYPE = 4;

const convert = (schema: z.ZodType) => z.toJSONSchema(schema, { io: 'input', target: 'draft-7' });
const [CEL, NAME, HEADER_NAME] = [convert(cel('')), convert(resourceName), convert(headerName)];

export const isCel = ({ anyOf }: JsonSchema) => isDeepStrictEqual(anyOf, CEL.anyOf);

const number = (value: number) => value.toLocaleString('en-US');

function textType({ pattern, format, minLength, maxLength }: JsonSchema): string {
  if (format === 'date-time') return 'time';
  if (pattern?.startsWith(DURATION_PATTERN.source)) return 'duration';
  if (pattern === NAME.pattern) return 'name';
  if (pattern === HEADER_NAME.pattern) return 'HTTP name';
  if (maxLength === undefined) return 'text';
  return `text (${minLength === maxLength ? '' : 'up to '}${number(maxLength)} characters)`;
}

function integerType({ minimum = Number.MIN_SAFE_INTEGER, maximum = Number.MAX_SAFE_INTEGER }: JsonSchema): string {
  if (maximum === MAX_QUANTITY) return minimum === 0 ? 'quantity' : `quantity (from ${minimum})`;
  if (maximum < Number.MAX_SAFE_INTEGER) return `integer (${minimum} to ${number(maximum)})`;
  return minimum > Number.MIN_SAFE_INTEGER ? `integer (from ${minimum})` : 'integer';
}

function mappingType(schema: JsonSchema): string {
  const section = schema.properties && sectionFor(schema);
  if (section) return linkTo(section);
  const values = typeCell(valuesOf(schema) ?? {});
  return values === 'any' || values.startsWith('mapping') ? 'mapping' : `mapping to ${values}`;
}

function listType({ items, maxItems }: JsonSchema): string {
  const entry = typeCell(items as JsonSchema);
  return `list${maxItems ? ` (up to ${maxItems})` : ''}${entry === 'mapping' ? '' : ` of ${entry}`}`;
}

export function typeCell(schema: JsonSchema): string {
  const { type = 'any', anyOf, enum: choices = schema.const ? [schema.const] : undefined } = schema;
  if (isCel(schema)) return 'CEL';
  if (choices) return choices.length > MAX_CHOICES_IN_TYPE ? 'text' : listed(choices.map(code), 'or');
  if (anyOf) return listed(anyOf.map(typeCell), 'or');
  // Such a field holds text, and takes a number or a boolean as its text.
  if (Array.isArray(type)) return type.includes('null') ? 'text or null' : 'text';
  if (type === 'string') return textType(schema);
  if (type === 'integer') return integerType(schema);
  if (type === 'object') return mappingType(schema);
  return type === 'array' ? listType(schema) : type;
}

export const statedDefault = ({ description = '' }: JsonSchema) => STATED_DEFAULT.exec(description)?.[1];

/** The default that the schema fills in, as YAML. An empty list or mapping is not worth showing. */
export function schemaDefault({ default: value }: JsonSchema): string | undefined {
  if (value === undefined || /^(\[\]|\{\})$/.test(JSON.stringify(value))) return undefined;
  const yaml = stringify(value, { collectionStyle: 'flow' }).trim();
  return code(yaml.replace(/^\[ (.*) \]$/, '[$1]'));
}

export function defaultCell({ schema, isRequired }: Field): string {
  return isRequired ? 'required' : (schemaDefault(schema) ?? statedDefault(schema) ?? '');
}

export function meaningCell(schema: JsonSchema): string {
  const meaning = [schema.description, valuesOf(schema)?.description]
    .filter(Boolean)
    .join(' ')
    .replace(STATED_DEFAULT, '');
  const choices = ((schema.items as JsonSchema | undefined) ?? schema).enum ?? [];
  // The answer codes have a table of their own.
  const areAnswerCodes = Object.keys(DENIAL_STATUS).every((name) => choices.includes(name));
  if (choices.length <= MAX_CHOICES_IN_TYPE || areAnswerCodes) return meaning;
  return `${meaning} The choices are ${listed(choices.map(code), 'and')}.`;
}
