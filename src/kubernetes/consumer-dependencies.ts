import type { Snapshot } from '../policy/snapshot.js';
import { getOrCreate } from '../common/collections.js';
import type { Resource } from '../config/resources.js';
import { fieldRoles } from '../config/schema/fields.js';
import { SPECS } from '../config/schema/resource.js';
import { walk } from '../config/schema/walk.js';
import { canBeOverridden, isNameOfBrokenLimit } from '../policy/override-mistakes.js';
import { expiryChain } from '../quota/plans.js';

/** What a Consumer names: `Plan/<name>`, `Authenticator/<name>`, `Secret/<name>` or `Limit/<name>`. */
type Dependency = string;

function dependenciesOf({ spec, rawSpec }: Resource<'Consumer'>): Dependency[] {
  const named = (spec?.signingSecrets ?? []).flatMap(({ secretKeyRef }) =>
    secretKeyRef ? [`Secret/${secretKeyRef.name}`] : [],
  );
  walk(SPECS.Consumer, rawSpec, (schema, value) => {
    const role = fieldRoles.get(schema)?.role;
    if (role !== undefined && typeof value === 'string') named.push(`${role}/${value}`);
  });
  for (const { name } of spec?.overrides ?? []) named.push(`Limit/${name}`);
  return named;
}

// The three functions below give all that compiling a Consumer reads from other resources, so that other edits, such
// as a limit's new size, recompile no Consumer. For a missing resource they give the other names, since the error message
// suggests one of them.

function planFacts(name: string, { plans, resources }: Snapshot): unknown {
  if (!plans.has(name)) return { missingAmong: [...plans.keys()] };
  return expiryChain(name, resources).map((next) => {
    const plan = plans.get(next);
    return [next, plan?.expires !== undefined, plan?.limits.some((limit) => limit.anchoredToConsumer) ?? false];
  });
}

function authenticatorFacts(name: string, snapshot: Snapshot): unknown {
  const all = snapshot.resources.Authenticator;
  if (!all.has(name)) return { missingAmong: [...all.keys()] };
  const { apiKey, jwt, defaultPlan } = all.get(name)?.spec ?? {};
  return [
    apiKey && [apiKey.maxKeysPerConsumer],
    jwt && [jwt.keys.consumerClaim, jwt.algorithms],
    defaultPlan && planFacts(defaultPlan, snapshot),
  ];
}

function limitFacts(name: string, snapshot: Snapshot): unknown {
  const all = [...snapshot.limits.values()];
  const named = all.filter((limit) => limit.name === name);
  return [
    isNameOfBrokenLimit(name, snapshot),
    (named.length > 0 ? named : all).map((limit) => [limit.name, limit.algorithm, canBeOverridden(limit)]),
  ];
}

function factsOf(named: Dependency, snapshot: Snapshot): string {
  const [kind, name] = [named.slice(0, named.indexOf('/')), named.slice(named.indexOf('/') + 1)];
  const facts = kind === 'Plan' ? planFacts : kind === 'Limit' ? limitFacts : authenticatorFacts;
  return JSON.stringify(facts(name, snapshot));
}

/** Tracks which Consumers must be compiled again when a resource that they name changes. */
export class ConsumerDependencies<T extends { readonly resource: Resource<'Consumer'> }> {
  private readonly onResources = new Map<Dependency, Set<T>>();
  private readonly onSecrets = new Map<Dependency, Set<T>>();

  add(dependent: T): void {
    for (const named of dependenciesOf(dependent.resource))
      getOrCreate(this.indexFor(named), named, () => new Set()).add(dependent);
  }

  remove(dependent: T): void {
    for (const named of dependenciesOf(dependent.resource)) {
      const index = this.indexFor(named);
      index.get(named)?.delete(dependent);
      if (index.get(named)?.size === 0) index.delete(named);
    }
  }

  ofSecret(name: string): Iterable<T> {
    return this.onSecrets.get(`Secret/${name}`) ?? [];
  }

  *affectedBetween(before: Snapshot, after: Snapshot): Generator<T> {
    for (const [named, dependents] of this.onResources) {
      if (factsOf(named, before) !== factsOf(named, after)) yield* dependents;
    }
  }

  private indexFor(named: Dependency): Map<Dependency, Set<T>> {
    return named.startsWith('Secret/') ? this.onSecrets : this.onResources;
  }
}
