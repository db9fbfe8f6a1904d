import type { JsonSchema } from '../../../src/config/schema/json-schema.js';

export interface Field {
  readonly name: string;
  readonly schema: JsonSchema;
  readonly isRequired: boolean;
}

/** The schema of a mapping's values, if the user chooses its keys. */
export const valuesOf = ({ additionalProperties: values }: JsonSchema) =>
  typeof values === 'object' ? values : undefined;

/** Finds the mapping that holds a field's own fields. `suffix` is the way there: `[]` for a list, `.<name>` for a key. */
export function mappingIn(schema: JsonSchema, suffix = ''): { mapping: JsonSchema; suffix: string } | undefined {
  if (schema.properties) return { mapping: schema, suffix };
  if (schema.items) return mappingIn(schema.items as JsonSchema, `${suffix}[]`);
  const values = valuesOf(schema);
  if (values) return mappingIn(values, `${suffix}.<name>`);
  return schema.anyOf?.map((alternative) => mappingIn(alternative, suffix)).find(Boolean);
}

/** The fields of a mapping, or of those in a list. The required ones come first. */
export function fieldsOf(schema: JsonSchema): Field[] {
  const { properties = {}, required = [] } = mappingIn(schema)?.mapping ?? {};
  const fields = Object.entries(properties).map(([name, field]) => ({
    name,
    schema: field as JsonSchema,
    isRequired: required.includes(name),
  }));
  return fields.sort((a, b) => Number(b.isRequired) - Number(a.isRequired));
}

/** Every field at any depth, by a path such as `quota.limits[].name`. */
export function allFieldsOf(schema: JsonSchema, prefix = ''): [path: string, schema: JsonSchema][] {
  return fieldsOf(schema).flatMap(({ name, schema: field }): [string, JsonSchema][] => [
    [prefix + name, field],
    ...allFieldsOf(field, `${prefix}${name}${mappingIn(field)?.suffix}.`),
  ]);
}
