import type { Snapshot } from '../policy/snapshot.js';
import { LayeredMap } from '../common/layered-map.js';
import type { ResourceDocument } from '../config/document.js';
import type { Problem } from '../config/problem.js';
import { checkMarkedFields, readResources, reportDuplicateName, type Resource } from '../config/resources.js';
import { FieldContext, type CompileTools } from '../config/field-context.js';
import { keyAlias, type Consumer } from '../consumers/consumer.js';
import { compileConsumer, idOf, reportDuplicateId, usableSpec, type DeclaredConsumers } from '../consumers/declared.js';
import { reportMissingSince } from '../quota/plans.js';
import { Claims } from './claims.js';
import { ConsumerDependencies } from './consumer-dependencies.js';
import type { Steps } from './slices.js';

interface Entry {
  /** Its context holds only what the schema found, which no other resource can change. */
  readonly resource: Resource<'Consumer'>;
  readonly precedence: string;
  /** Those of its API keys. */
  readonly aliases: readonly string[];
  isRemoved: boolean;
}

/**
 * Declared consumers that follow edits. The result is that of compiling them all, but only those are compiled that were
 * edited, that name something which changed, or that compete with one of these for a name, id or key.
 */
export class IncrementalConsumers {
  readonly broken = new Set<ResourceDocument>();
  private readonly entries = new Map<ResourceDocument, Entry>();
  private readonly names = new Claims<Entry>(() => true);
  private readonly ids = new Claims<Entry>((entry) => this.names.holderOf(entry.resource.name) === entry);
  private readonly keys = new Claims<Entry>((entry) => this.ids.holderOf(idOf(entry.resource)) === entry);
  private readonly dependencies = new ConsumerDependencies<Entry>();
  private readonly stale = new Set<Entry>();
  private base: Snapshot | undefined;
  private byId = new LayeredMap<Consumer>();
  private byKey = new LayeredMap<Consumer>();

  constructor(private readonly tools: CompileTools) {}

  add(document: ResourceDocument, precedence: string): void {
    const [resource] = readResources([document], this.tools, { checksNames: false }).resources.Consumer.values();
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
    this.names.reopen(entry.resource.name);
    this.reopenClaims(entry);
  }

  secretChanged(name: string): void {
    for (const entry of this.dependencies.ofSecret(name)) this.stale.add(entry);
  }

  /** Compiles what is out of date against `base`, and notes in `judged` the mistakes of each one that it compiled. */
  *compile(base: Snapshot, judged: Map<ResourceDocument, readonly Problem[]>): Steps<DeclaredConsumers> {
    const { stale } = this;
    if (this.base && this.base !== base) {
      for (const entry of this.dependencies.affectedBetween(this.base, base)) yield void stale.add(entry);
    }
    this.base = base;

    // Only the holder of a name can hold an id, and only the holder of an id can hold a key.
    yield* this.names.settle((entry) => this.reopenClaims(entry));
    const ids = yield* this.ids.settle((entry) => {
      stale.add(entry);
      for (const alias of entry.aliases) this.keys.reopen(alias);
    });
    const aliases = yield* this.keys.settle((entry) => stale.add(entry));

    const byId = new Map<string, Consumer | undefined>();
    const byKey = new Map<string, Consumer | undefined>();
    for (const id of ids) yield void byId.set(id, undefined);
    for (const alias of aliases) yield void byKey.set(alias, undefined);
    for (const entry of stale) {
      if (entry.isRemoved) continue;
      const { document, resource: label, problems: schemaProblems } = entry.resource.context;
      const problems = [...schemaProblems];
      const consumer = this.compileEntry(entry, new FieldContext(document, label, this.tools, [], problems), base);
      judged.set(document, problems);
      if (problems.length > 0) this.broken.add(document);
      else this.broken.delete(document);
      if (consumer) byId.set(consumer.id, consumer);
      for (const alias of entry.aliases) if (this.keys.holderOf(alias) === entry) byKey.set(alias, consumer);
      yield;
    }
    stale.clear();
    this.byId = this.byId.with(byId);
    yield;
    this.byKey = this.byKey.with(byKey);
    return { byId: this.byId, byKey: this.byKey };
  }

  private reopenClaims(entry: Entry): void {
    this.ids.reopen(idOf(entry.resource));
    for (const alias of entry.aliases) this.keys.reopen(alias);
  }

  /** Gives nothing if another has its name or id. */
  private compileEntry(entry: Entry, root: FieldContext, { resources, plans }: Snapshot): Consumer | undefined {
    const resource = { ...entry.resource, context: root.at('spec') };
    const namesake = this.names.holderOf(resource.name);
    if (namesake && namesake !== entry) {
      reportDuplicateName(root, namesake.resource.context.document);
      return undefined;
    }
    checkMarkedFields('Consumer', resource, resources);
    reportMissingSince(resource, plans, resources);
    const otherOwnerOf = (alias: string): string | undefined => {
      const holder = this.keys.holderOf(alias);
      return holder && holder !== entry ? idOf(holder.resource) : undefined;
    };
    if (this.ids.holderOf(idOf(resource)) === entry) return compileConsumer(resource, resources, otherOwnerOf);
    reportDuplicateId(resource);
    return undefined;
  }
}
