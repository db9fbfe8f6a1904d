import {
  ALL_KINDS,
  resourceJsonSchema,
  specJsonSchema,
  type AnyKind,
  type JsonSchema,
} from '../../../src/config/schema/json-schema.js';
import { allFieldsOf, fieldsOf, mappingIn, type Field } from './schema-fields.js';

/** A heading of the configuration reference that has a table of fields. */
export interface Section {
  readonly title: string;
  readonly anchor: string;
  readonly fields: Field[];
  /** The fields of which exactly one must be given. */
  readonly alternatives: string[];
  /** The title of another section whose fields are among these. */
  readonly includes?: string;
}

function section(title: string, schema: JsonSchema, { only, includes }: { only?: string[]; includes?: string } = {}) {
  return {
    title,
    anchor: title.toLowerCase().replaceAll(' ', '-'),
    fields: fieldsOf(schema).filter(({ name }) => only?.includes(name) ?? true),
    alternatives: mappingIn(schema)!.mapping.oneOf?.flatMap(({ required = [] }) => required) ?? [],
    includes,
  } satisfies Section;
}

function at(kind: AnyKind, path: string): JsonSchema {
  const schema = new Map(allFieldsOf(specJsonSchema(kind))).get(path);
  if (!schema) throw new Error(`${kind} has no field ${path}`);
  return schema;
}

/** What the resources of all kinds have in common. */
function anyResource(): JsonSchema {
  const resource = resourceJsonSchema('Plan');
  const { description } = resource.properties!.kind as JsonSchema;
  const kind: JsonSchema = { enum: ALL_KINDS, description };
  const spec: JsonSchema = { type: 'object', description: 'This holds the fields of the kind.' };
  return { ...resource, properties: { ...resource.properties, kind, spec } };
}

const withClaimRules = { includes: 'Claim rules' };

/** Wherever a mapping has all the fields of a section, its row links to that section and does not repeat them. */
export const SECTIONS: Section[] = [
  section('Resource', anyResource()),
  ...ALL_KINDS.map((kind) => section(kind, specJsonSchema(kind))),
  section('JWT', at('Authenticator', 'jwt'), withClaimRules),
  section('Keys', at('Authenticator', 'jwt.keys')),
  section('Introspection', at('Authenticator', 'introspection'), withClaimRules),
  section('Client certificate', at('Authenticator', 'clientCertificate'), withClaimRules),
  section('Service account', at('Authenticator', 'serviceAccount'), withClaimRules),
  section('Claim rules', at('Authenticator', 'jwt'), {
    only: ['subject', 'plan', 'consumer', 'scopes', 'validations'],
  }),
  section('Secret', at('Authenticator', 'jwt.keys.static'), {
    only: ['env', 'file', 'secretKeyRef', 'encoding', 'allowShort'],
    includes: 'Secret source',
  }),
  section('Secret source', at('Authenticator', 'jwt.keys.ca')),
  section('Match', at('AdmissionPolicy', 'match')),
  section('Limit', at('Plan', 'limits')),
  section('Domain limit', at('RateLimitDomain', 'descriptors[].limits')),
  section('Step', at('Test', 'steps')),
  section('Request', at('Test', 'steps[].request')),
  section('Response', at('Test', 'steps[].response')),
  section('Call', at('Test', 'steps[].rateLimit')),
  section('Expectation', at('Test', 'steps[].expect')),
  section('Token', at('Test', 'steps[].token')),
  section('Stored credential', at('Test', 'steps[].key'), {
    only: ['consumer', 'overlap', 'authenticator', 'value', 'expiresAt'],
  }),
  section('Revocation', at('Test', 'steps[].revoke')),
];

/** The largest section all of whose fields the schema has. */
export function sectionFor(schema: JsonSchema): Section | undefined {
  const names = fieldsOf(schema).map(({ name }) => name);
  const fitting = SECTIONS.filter(({ fields }) => fields.every(({ name }) => names.includes(name)));
  return fitting.sort((a, b) => b.fields.length - a.fields.length)[0];
}

export const linkTo = ({ title, anchor }: Section) => `[${title}](#${anchor})`;
