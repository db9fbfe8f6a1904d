import { stringify } from 'yaml';
import { specJsonSchema, type JsonSchema } from '../config/schema/json-schema.js';
import type { ResourceKind } from '../config/schema/resource.js';
import { GROUP, KINDS, PLURALS, VERSION } from './kinds.js';

const PRESERVE = 'x-kubernetes-preserve-unknown-fields';
const READY = '.status.conditions[?(@.type=="Ready")]';
/**
 * These keywords are left out of a CRD. Kubernetes would store a `default` in each object, and does not take the others
 * as they are written.
 */
const DROPPED_KEYWORDS = ['default', 'propertyNames', 'additionalProperties', 'anyOf'];

const column = (name: string, jsonPath: string, type = 'string', priority?: number): object => ({
  name,
  type,
  jsonPath,
  priority,
});

const COLUMNS: Record<ResourceKind, object[]> = {
  Authenticator: [
    column('Algorithms', '.spec.jwt.algorithms'),
    column('Key prefix', '.spec.apiKey.prefix'),
    column('Default plan', '.spec.defaultPlan'),
  ],
  AdmissionPolicy: [column('Authenticators', '.spec.authenticators'), column('Match', '.spec.match', 'string', 1)],
  Plan: [column('Expires', '.spec.expires.after'), column('Then', '.spec.expires.then')],
  Consumer: [column('Plan', '.spec.plan'), column('Suspended', '.spec.suspended', 'boolean')],
  RateLimitDomain: [column('Domain', '.spec.domain'), column('Action', '.spec.action')],
};

const text = (description: string): JsonSchema => ({ type: 'string', description });
const generation: JsonSchema = { type: 'integer', description: 'The metadata.generation that was judged.' };

const STATUS: JsonSchema = {
  type: 'object',
  description: 'Whether Tollgate has taken the resource.',
  properties: {
    observedGeneration: generation,
    conditions: {
      type: 'array',
      description: 'The one condition is Ready.',
      'x-kubernetes-list-type': 'map',
      'x-kubernetes-list-map-keys': ['type'],
      items: {
        type: 'object',
        required: ['type', 'status'],
        properties: {
          type: text('Ready.'),
          status: text('True or False.'),
          reason: text('Loaded or Invalid.'),
          message: text('Each mistake, with its field.'),
          observedGeneration: generation,
          lastTransitionTime: { ...text('When status last changed.'), format: 'date-time' },
        },
      },
    },
  },
};

function describe({ description, default: fallback }: JsonSchema): string | undefined {
  const isWorthSaying = fallback !== undefined && typeof fallback !== 'object' && !/default/i.test(description ?? '');
  return isWorthSaying ? `${description} Default: ${JSON.stringify(fallback)}.` : description;
}

/** Removes `env` and `file` from a secret's schema, since a resource in the cluster must use `secretKeyRef`. */
function withoutLocalSecrets(schema: JsonSchema): JsonSchema {
  if (!schema.properties?.secretKeyRef) return schema;
  const { env: _env, file: _file, ...properties } = schema.properties;
  return { ...schema, properties, oneOf: undefined, required: [...(schema.required ?? []), 'secretKeyRef'] };
}

/** Converts a JSON Schema to a Kubernetes structural schema: each field has one type, and unknown fields are pruned. */
function structural(given: JsonSchema): JsonSchema {
  const schema = withoutLocalSecrets(given);
  const { properties, items, additionalProperties: values, anyOf } = schema;
  const kept = Object.entries(schema).filter(([keyword]) => !DROPPED_KEYWORDS.includes(keyword));
  const result: JsonSchema = { ...Object.fromEntries(kept), description: describe(schema) };
  // CEL may be text, a number or a boolean, and Kubernetes has no type for that.
  if (anyOf) return { ...result, [PRESERVE]: true, minLength: 1, maxProperties: 0, maxItems: 0 };
  if (items) return { ...result, items: structural(items as JsonSchema) };
  if (properties) {
    const fields = Object.entries(properties).map(([name, field]) => [name, structural(field as JsonSchema)] as const);
    // `minProperties` refuses a match entry whose only field was misspelt and pruned, which would match everything.
    return { ...result, properties: Object.fromEntries(fields), minProperties: properties.paths ? 1 : undefined };
  }
  if (typeof values !== 'object') return result;
  const takesAnything = Object.keys(values).length === 0;
  return takesAnything ? { ...result, [PRESERVE]: true } : { ...result, additionalProperties: structural(values) };
}

function definitionOf(kind: ResourceKind): object {
  const spec = structural(specJsonSchema(kind));
  const version = {
    name: VERSION,
    served: true,
    storage: true,
    subresources: { status: {} },
    additionalPrinterColumns: [
      column('Ready', `${READY}.status`),
      ...COLUMNS[kind],
      column('Age', '.metadata.creationTimestamp', 'date'),
      column('Message', `${READY}.message`, 'string', 1),
    ],
    schema: {
      openAPIV3Schema: {
        type: 'object',
        description: spec.description,
        required: ['spec'],
        properties: { spec, status: STATUS },
      },
    },
  };
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${PLURALS[kind]}.${GROUP}` },
    spec: {
      group: GROUP,
      scope: 'Namespaced',
      names: { kind, plural: PLURALS[kind], singular: kind.toLowerCase(), categories: ['tollgate'] },
      versions: [version],
    },
  };
}

/** The YAML of each CustomResourceDefinition, by the name of its file in the chart. */
export function crdFiles(): Map<string, string> {
  const header = '# Generated from the schemas in src/config/schema. To bring it up to date: npm run crds\n';
  const format = { aliasDuplicateObjects: false, lineWidth: 0, singleQuote: true };
  return new Map(KINDS.map((kind) => [`${PLURALS[kind]}.yaml`, header + stringify(definitionOf(kind), format)]));
}
