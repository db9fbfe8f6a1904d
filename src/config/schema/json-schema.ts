import * as z from 'zod';
import { alternativesOf } from './fields.js';
import { resourceSchema, SPECS } from './resource.js';
import { testSpec } from './test.js';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

const ALL_SPECS = { ...SPECS, Test: testSpec };
export type AnyKind = keyof typeof ALL_SPECS;
export const ALL_KINDS = Object.keys(ALL_SPECS) as AnyKind[];

/** Describes a schema's input, not its parsed output: a duration is text, and a field with a default is optional. */
function convert(schema: z.ZodType): JsonSchema {
  const { $schema: _, ...converted } = z.toJSONSchema(schema, {
    io: 'input',
    target: 'draft-7',
    override({ zodSchema, jsonSchema }) {
      const names = zodSchema._zod.def.checks?.map((check) => alternativesOf.get(check)).find(Boolean);
      if (names) jsonSchema.oneOf = names.map((name) => ({ required: [name] }));
    },
  });
  return converted;
}

/** The schema of one kind's `spec`. It stands alone, with no `$ref`. */
export function specJsonSchema(kind: AnyKind): JsonSchema {
  return convert(ALL_SPECS[kind]);
}

/** The schema of a whole resource of one kind. It stands alone, with no `$ref`. */
export function resourceJsonSchema(kind: AnyKind): JsonSchema {
  return convert(resourceSchema<unknown>(kind, ALL_SPECS[kind]));
}

/** Applies a schema to one `kind`, so that an editor shows the mistakes of that kind alone, unlike with `oneOf`. */
function whenKindIs(kind: string, then: JsonSchema): JsonSchema {
  return { if: { type: 'object', required: ['kind'], properties: { kind: { const: kind } } }, then };
}

/** The schema of one document in a file: a resource, a list of them, a Kubernetes `List`, or nothing. */
export function configurationJsonSchema(): object {
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Tollgate configuration',
    type: ['object', 'array', 'null'],
    items: { $ref: '#' },
    required: ['apiVersion', 'kind'],
    properties: { apiVersion: { type: 'string' }, kind: { enum: [...ALL_KINDS, 'List'] } },
    allOf: [
      ...ALL_KINDS.map((kind) => whenKindIs(kind, { $ref: `#/definitions/${kind}` })),
      whenKindIs('List', { type: 'object', properties: { items: { type: 'array', items: { $ref: '#' } } } }),
    ],
    definitions: Object.fromEntries(ALL_KINDS.map((kind) => [kind, resourceJsonSchema(kind)])),
  };
}
