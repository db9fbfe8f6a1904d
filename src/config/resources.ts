import type * as z from 'zod';
import { didYouMean } from '../common/suggest.js';
import type { ResourceDocument } from './document.js';
import { type Vocabulary } from '../cel/expression.js';
import {
  CALLER_VOCABULARY,
  CLAIMS_VOCABULARY,
  DENIAL_VOCABULARY,
  DESCRIPTORS_VOCABULARY,
  SETTLE_VOCABULARY,
} from './vocabulary.js';
import { formatPosition } from './problem.js';
import { check } from './schema/check.js';
import { fieldRoles } from './schema/fields.js';
import { resourceSchema, SPECS, type ResourceKind, type SpecOf } from './schema/resource.js';
import { isRecord, valueAt, walk } from './schema/walk.js';
import { FieldContext } from './field-context.js';
import type { SecretReader } from './secrets.js';

/** The built-in authenticator of requests that carry no credential. */
export const ANONYMOUS = 'anonymous';

export interface Resource<K extends ResourceKind> {
  readonly name: string;
  /** The validated spec, or `undefined` if it does not fit its schema. */
  readonly spec: SpecOf<K> | undefined;
  /** The spec as it was written, from which the usable parts of an invalid one are read. */
  readonly rawSpec: unknown;
  /** The context of the `spec` field. */
  readonly context: FieldContext;
}

export type Resources = { readonly [K in ResourceKind]: Map<string, Resource<K>> };

const KINDS = Object.keys(SPECS) as ResourceKind[];
const SCHEMAS = new Map(KINDS.map((kind) => [kind, resourceSchema(kind, SPECS[kind] as z.ZodType)]));
const ANY_VOCABULARY: Vocabulary = {
  ...CALLER_VOCABULARY,
  ...CLAIMS_VOCABULARY,
  ...SETTLE_VOCABULARY,
  ...DENIAL_VOCABULARY,
  ...DESCRIPTORS_VOCABULARY,
  variables: 'any',
  quota: 'any',
};

function textAt(document: ResourceDocument, ...path: string[]): string | undefined {
  const value = valueAt(document.value, path);
  return typeof value === 'string' ? value : undefined;
}

export function reportDuplicateName(context: FieldContext, earlier: ResourceDocument): void {
  const where = formatPosition(earlier.locate(['metadata', 'name']));
  context.at('metadata', 'name').report(`duplicate name: ${where} has it too`);
}

function readResource(document: ResourceDocument, context: FieldContext, resources: Resources): void {
  if (!isRecord(document.value))
    return context.report('a resource is a mapping with apiVersion, kind, metadata and spec');
  const givenKind = textAt(document, 'kind') ?? '';
  if (givenKind === 'Test') return;
  const name = textAt(document, 'metadata', 'name');
  const kind = KINDS.find((known) => known === givenKind);
  const schema = kind && SCHEMAS.get(kind);
  if (!schema) {
    const kinds = [...KINDS, 'Test'];
    const demand = givenKind === '' ? 'is required:' : 'must be';
    const message = `${demand} one of ${kinds.join(', ')}${givenKind && didYouMean(givenKind, kinds)}`;
    return context.at('kind').report(message, { unreadNames: name === undefined ? [] : [name] });
  }

  const { value, mistakes = [] } = check(schema, document.value);
  for (const { path, message } of mistakes) context.at(...path).report(message);
  if (name === undefined) return;
  if (kind === 'Authenticator' && name === ANONYMOUS) return context.at('metadata', 'name').report('is built in');

  const ofKind = resources[kind] as Map<string, Resource<ResourceKind>>;
  const earlier = ofKind.get(name)?.context.document;
  if (earlier) return reportDuplicateName(context, earlier);
  const spec = value?.spec as SpecOf<ResourceKind> | undefined;
  ofKind.set(name, { name, spec, rawSpec: document.value.spec, context: context.at('spec') });
}

export function checkReferencesAndExpressions(
  kind: ResourceKind,
  { spec, rawSpec, context }: Resource<ResourceKind>,
  resources: Resources,
): void {
  walk(SPECS[kind], rawSpec, (schema, value, path) => {
    const role = fieldRoles.get(schema)?.role;
    if (role === undefined || typeof value !== 'string') return;
    if (role === 'expression') {
      // The expressions of a valid spec are compiled later, each with the exact variables that its field allows.
      if (spec === undefined) context.at(...path).expression(value, ANY_VOCABULARY, 'opaque');
      return;
    }
    const builtIn = kind === 'AdmissionPolicy' ? [ANONYMOUS] : [];
    if (resources[role].has(value) || builtIn.includes(value)) return;
    const hint = didYouMean(value, [...resources[role].keys(), ...builtIn]);
    context.at(...path).report(`no ${role} is named "${value}"${hint}`, { missingName: value });
  });
}

/**
 * Checks each document against its schema, and that the resources it names exist. The contexts collect the problems.
 */
export function readResources(
  documents: readonly ResourceDocument[],
  readSecret: SecretReader,
  { checksNames = true } = {},
): { resources: Resources; contexts: FieldContext[] } {
  const resources: Resources = {
    Authenticator: new Map(),
    AdmissionPolicy: new Map(),
    Plan: new Map(),
    Consumer: new Map(),
    RateLimitDomain: new Map(),
  };
  const filesFirst = documents.toSorted((a, b) => Number(a.origin !== 'file') - Number(b.origin !== 'file'));
  const contexts = filesFirst.map((document) => {
    const [kind, name] = [textAt(document, 'kind'), textAt(document, 'metadata', 'name')];
    const context = new FieldContext(document, kind && name && `${kind}/${name}`, readSecret);
    readResource(document, context, resources);
    return context;
  });
  for (const kind of checksNames ? KINDS : []) {
    for (const resource of resources[kind].values()) checkReferencesAndExpressions(kind, resource, resources);
  }
  return { resources, contexts };
}

/** Says why a resource must not be used, or gives `undefined` if it is sound. Call this after compiling it. */
export function whyBroken({ context }: Resource<ResourceKind>): string | undefined {
  const [first] = context.problems;
  return first && `${context.resource} is broken: ${first.field}: ${first.message}`;
}
