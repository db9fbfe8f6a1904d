import { LRUCache } from 'lru-cache';
import { nodeOf, type Node } from '../cel/cel-internals.js';
import { lint } from '../cel/lint.js';
import { typeOf, type StaticType, type StaticTypes } from '../cel/static-type.js';
import type { FieldPath } from '../config/document.js';
import type { Problem } from '../config/problem.js';
import type { Resource, Resources } from '../config/resources.js';
import { fieldRoles } from '../config/schema/fields.js';
import { SPECS } from '../config/schema/resource.js';
import { walk } from '../config/schema/walk.js';
import { VARIABLE_TYPES } from '../config/variable-types.js';

const KINDS = ['Authenticator', 'AdmissionPolicy', 'Plan', 'RateLimitDomain'] as const;
type Kind = (typeof KINDS)[number];

/** Matches the fields whose expression must give a boolean. */
const RULE_FIELD = /(^|\.)((validations|matchConditions)\.\d+\.expression|limits\.\d+\.when)$/;

// Parsing is slow, many resources share an expression, and a change to a cluster leaves most resources as they were.
const trees = new LRUCache<string, Node>({ max: 2000, memoMethod: (source) => nodeOf(source) });
const findings = new WeakMap<object, [FieldPath, string][]>();

function typesIn({ spec }: Resource<Kind>): StaticTypes {
  const fields = new Map<string, StaticType | undefined>();
  const types = new Map(VARIABLE_TYPES).set('variables', { kind: 'map', fields });
  for (const { name, expression } of spec && 'variables' in spec ? spec.variables : [])
    fields.set(name, typeOf(trees.memo(expression), types));
  return types;
}

function findingsOf(kind: Kind, resource: Resource<Kind>): [FieldPath, string][] {
  const found: [FieldPath, string][] = [];
  const types = typesIn(resource);
  walk(SPECS[kind], resource.rawSpec, (schema, source, path) => {
    if (fieldRoles.get(schema)?.role !== 'expression' || typeof source !== 'string') return;
    for (const message of lint(trees.memo(source), types, RULE_FIELD.test(path.join('.')))) found.push([path, message]);
  });
  return found;
}

function warningsOf(kind: Kind, resource: Resource<Kind>): Problem[] {
  const { context, spec } = resource;
  // A broken resource gets no warnings: its errors have been reported already, and its expressions may not parse.
  if (spec === undefined || context.problems.length > 0) return [];
  const found = findings.get(context.document) ?? findingsOf(kind, resource);
  findings.set(context.document, found);
  return found.map(([path, message]) => context.at(...path).describe(message));
}

/** Finds the expressions that compile, but cannot do what their author meant. */
export function expressionWarnings(resources: Resources): Problem[] {
  return KINDS.flatMap((kind) => [...resources[kind].values()].flatMap((resource) => warningsOf(kind, resource)));
}
