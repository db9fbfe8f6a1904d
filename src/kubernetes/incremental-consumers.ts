import type { Snapshot } from '../policy/snapshot.js';
import { LayeredMap } from '../common/layered-map.js';
import type { ResourceDocument } from '../config/document.js';
import type { Problem } from '../config/problem.js';
import {
  checkReferencesAndExpressions,
  readResources,
  reportDuplicateName,
  type Resource,
} from '../config/resources.js';
import { FieldContext } from '../config/field-context.js';
import type { SecretReader } from '../config/secrets.js';
import { keyAlias, type Consumer } from '../consumers/consumer.js';
import { compileConsumer, idOf, reportDuplicateId, usableSpec, type DeclaredConsumers } from '../consumers/declared.js';
import { reportOverrideMistakes } from '../policy/override-mistakes.js';
import { reportMissingSince } from '../quota/plans.js';
import { UniqueIndex } from './unique-index.js';
import { ConsumerDependencies } from './consumer-dependencies.js';
import type { Steps } from './slices.js';

interface Entry {
  /** The Consumer. Its context holds only its schema problems, which no other resource can change. */
  readonly resource: Resource<'Consumer'>;
  readonly precedence: string;
  /** The lookup aliases of its API keys (see `keyAlias`). */
  readonly aliases: readonly string[];
  isRemoved: boolean;
}

/**
 * Keeps the declared Consumers compiled as they are edited. The result is the same as compiling them all, but it
 * compiles only those that were edited, that name a changed resource, or that share a name, id or key with one of
 * these.
 */
export class IncrementalConsumers {
  readonly broken = new Set<ResourceDocument>();
  private readonly entries = new Map<ResourceDocument, Entry>();
  private readonly names = new UniqueIndex<Entry>(() => true);
  private readonly ids = new UniqueIndex<Entry>((entry) => this.names.ownerOf(entry.resource.name) === entry);
  private readonly keys = new UniqueIndex<Entry>((entry) => this.ids.ownerOf(idOf(entry.resource)) === entry);
  private readonly dependencies = new ConsumerDependencies<Entry>();
  private readonly stale = new Set<Entry>();
  private base: Snapshot | undefined;
  private byId = new LayeredMap<Consumer>();
  private byKey = new LayeredMap<Consumer>();

  constructor(private readonly readSecret: SecretReader) {}

  add(document: ResourceDocument, precedence: string): void {
    const [resource] = readResources([document], this.readSecret, { checksNames: false }).resources.Consumer.values();
    if (resource === undefined) return;
    const aliases = usableSpec(resource)?.apiKeys.map(keyAlias) ?? [];
    const entry: Entry = { resource, precedence, aliases, isRemoved: false };
    this.entries.set(document, entry);
    this.names.add(resource.name, entry);
    this.ids.add(idOf(resource), entry);
    for (const alias of entry.aliases) this.keys.add(alias, entry);
    this.dependencies.add(entry);
  }

  remove(document: ResourceDocument): void {
    const entry = this.entries.get(document);
    if (entry === undefined) return;
    entry.isRemoved = true;
    this.entries.delete(document);
    this.broken.delete(document);
    this.dependencies.remove(entry);
    this.names.invalidate(entry.resource.name);
    this.invalidateIdAndKeys(entry);
  }

  secretChanged(name: string): void {
    for (const entry of this.dependencies.ofSecret(name)) this.stale.add(entry);
  }

  /** Compiles the stale Consumers against `base`, and records the problems of each in `problemsByDocument`. */
  *compile(base: Snapshot, problemsByDocument: Map<ResourceDocument, readonly Problem[]>): Steps<DeclaredConsumers> {
    const { stale } = this;
    if (this.base && this.base !== base) {
      for (const entry of this.dependencies.affectedBetween(this.base, base)) yield void stale.add(entry);
    }
    this.base = base;

    // The order matters: only the owner of a name can own an id, and only the owner of an id can own a key.
    yield* this.names.resolve((entry) => this.invalidateIdAndKeys(entry));
    const ids = yield* this.ids.resolve((entry) => {
      stale.add(entry);
      for (const alias of entry.aliases) this.keys.invalidate(alias);
    });
    const aliases = yield* this.keys.resolve((entry) => stale.add(entry));

    const byId = new Map<string, Consumer | undefined>();
    const byKey = new Map<string, Consumer | undefined>();
    for (const id of ids) yield void byId.set(id, undefined);
    for (const alias of aliases) yield void byKey.set(alias, undefined);
    for (const entry of stale) {
      if (entry.isRemoved) continue;
      const { document, resource: label, problems: schemaProblems } = entry.resource.context;
      const problems = [...schemaProblems];
      const consumer = this.compileEntry(entry, new FieldContext(document, label, this.readSecret, [], problems), base);
      problemsByDocument.set(document, problems);
      if (problems.length > 0) this.broken.add(document);
      else this.broken.delete(document);
      if (consumer) byId.set(consumer.id, consumer);
      for (const alias of entry.aliases) if (this.keys.ownerOf(alias) === entry) byKey.set(alias, consumer);
      yield;
    }
    stale.clear();
    this.byId = this.byId.with(byId);
    yield;
    this.byKey = this.byKey.with(byKey);
    return { byId: this.byId, byKey: this.byKey };
  }

  private invalidateIdAndKeys(entry: Entry): void {
    this.ids.invalidate(idOf(entry.resource));
    for (const alias of entry.aliases) this.keys.invalidate(alias);
  }

  /** Compiles one Consumer. Gives `undefined` if another owns its name or id. */
  private compileEntry(entry: Entry, root: FieldContext, base: Snapshot): Consumer | undefined {
    const { resources, plans } = base;
    const resource = { ...entry.resource, context: root.at('spec') };
    const nameOwner = this.names.ownerOf(resource.name);
    if (nameOwner && nameOwner !== entry) {
      reportDuplicateName(root, nameOwner.resource.context.document);
      return undefined;
    }
    checkReferencesAndExpressions('Consumer', resource, resources);
    reportMissingSince(resource, plans, resources);
    const otherOwnerOf = (alias: string): string | undefined => {
      const owner = this.keys.ownerOf(alias);
      return owner && owner !== entry ? idOf(owner.resource) : undefined;
    };
    const ownsId = this.ids.ownerOf(idOf(resource)) === entry;
    if (!ownsId) reportDuplicateId(resource);
    const consumer = ownsId ? compileConsumer(resource, resources, otherOwnerOf) : undefined;
    reportOverrideMistakes(resource, base);
    return consumer;
  }
}
