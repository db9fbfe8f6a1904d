import { LRUCache } from 'lru-cache';
import type { Authenticator } from '../authn/authenticator.js';
import { compileAuthenticators, type CompiledAuthenticators } from '../authn/compile.js';
import type { KeySets } from '../authn/keys/key-sets.js';
import type { RemoteKeySet } from '../authn/keys/remote-key-set.js';
import { ResourceDocuments } from '../authn/resource-documents.js';
import { byName } from '../common/collections.js';
import type { ResourceDocument } from '../config/document.js';
import type { Problem } from '../config/problem.js';
import { readResources, type Resources } from '../config/resources.js';
import type { SecretReader } from '../config/secrets.js';
import { compileConsumers, type DeclaredConsumers } from '../consumers/declared.js';
import type { Limit } from '../quota/limit.js';
import { compilePlans, type Plans } from '../quota/plans.js';
import { compilePolicy } from './compile.js';
import { compileDomains, type Domain } from './domains/domain.js';
import { reportOverrideMistakes } from './override-mistakes.js';
import { PolicyIndex } from './policy-index.js';
import type { Policy } from './policy.js';
import { buildPolicySet, guardedHeaders, type PolicySet } from './policy-set.js';
import { reportRemoteRivals } from './remote-mistakes.js';

const MAX_POLICY_SETS = 4096;

export interface SnapshotOptions {
  readonly readSecret: SecretReader;
  readonly keySets: KeySets;
  /** Makes further checks before anything is compiled. A resource on which it reports a problem counts as broken. */
  readonly vet?: (resources: Resources) => void;
  /** The snapshot that this one replaces. Authenticators that have not changed keep their verified tokens. */
  readonly earlier?: Snapshot;
}

/**
 * One whole configuration, compiled. It never changes: a reload makes another. A broken resource is compiled to refuse
 * the requests that need it, and the caller decides from `problems` whether to use the snapshot at all.
 */
export class Snapshot {
  readonly problems: readonly Problem[];
  readonly resources: Resources;
  readonly authenticators: ReadonlyMap<string, Authenticator>;
  readonly resourceDocuments: ResourceDocuments;
  readonly remoteKeySets: readonly RemoteKeySet[];
  readonly plans: Plans;
  readonly consumers: DeclaredConsumers;
  /** The policies are sorted by name. */
  readonly policies: readonly Policy[];
  /** The policies that have a `denial`, sorted by name. */
  readonly denialPolicies: readonly Policy[];
  readonly index: PolicyIndex;
  readonly guardedHeaders: ReadonlySet<string>;
  /** The limits of all plans and policies, by `<owner>/<name>`. */
  readonly limits: ReadonlyMap<string, Limit>;
  /** The domains of Envoy's rate-limit filter, by the names that Envoy uses. */
  readonly domains: ReadonlyMap<string, Domain>;
  private readonly compiledAuthenticators: CompiledAuthenticators;
  private readonly policySets = new LRUCache<string, PolicySet>({ max: MAX_POLICY_SETS });

  constructor(documents: readonly ResourceDocument[], { readSecret, keySets, vet, earlier }: SnapshotOptions) {
    const { resources, contexts } = readResources(documents, readSecret);
    vet?.(resources);
    this.compiledAuthenticators = compileAuthenticators(resources, keySets, earlier?.compiledAuthenticators);
    const { authenticators, remoteKeySets } = this.compiledAuthenticators;
    this.resources = resources;
    this.authenticators = authenticators;
    this.resourceDocuments = new ResourceDocuments(authenticators.values());
    this.remoteKeySets = remoteKeySets;
    this.plans = compilePlans(resources);
    this.consumers = compileConsumers(resources);
    for (const policy of resources.AdmissionPolicy.values()) reportRemoteRivals(policy, authenticators);
    this.policies = [...resources.AdmissionPolicy.values()].sort(byName).map(compilePolicy);
    this.denialPolicies = this.policies.filter((policy) => policy.denial !== undefined);
    this.index = new PolicyIndex(this.policies);
    this.guardedHeaders = guardedHeaders(this.policies);
    const limits = [...this.plans.values(), ...this.policies].flatMap((owner) => owner.limits);
    this.limits = new Map(limits.map((limit) => [`${limit.owner}/${limit.name}`, limit]));
    this.domains = compileDomains(resources);
    for (const consumer of resources.Consumer.values()) reportOverrideMistakes(consumer, this);
    this.problems = contexts.flatMap((context) => context.problems);
  }

  /**
   * Gives a copy with other consumers. Those were compiled separately, so `resources` and `problems` leave them out.
   */
  withConsumers(consumers: DeclaredConsumers): Snapshot {
    return Object.assign(Object.create(Snapshot.prototype) as Snapshot, this, { consumers });
  }

  policySetOf(policies: readonly Policy[]): PolicySet {
    const key = policies.map(({ rank }) => rank).join();
    let policySet = this.policySets.get(key);
    if (policySet === undefined)
      this.policySets.set(key, (policySet = buildPolicySet(policies, this.authenticators, this.guardedHeaders)));
    return policySet;
  }
}
