import { setMaxListeners } from 'node:events';
import type { Log } from '../common/log.js';
import type { Position, ResourceDocument } from '../config/document.js';
import type { Problem } from '../config/problem.js';
import { API_VERSION, SECRET_LABEL, type SecretKeyRef } from '../config/schema/fields.js';
import type { ResourceKind } from '../config/schema/resource.js';
import type { ApiClient } from './api-client.js';
import { Batcher } from './batcher.js';
import { Collection, WATCH_TIMING, type CollectionOptions, type WatchTiming } from './collection.js';
import { KINDS, OPTIONAL_KINDS, PLURALS, type ClusterObject, type Condition } from './kinds.js';
import { StatusWriter, type DesiredStatus } from './status-writer.js';

const MAX_MESSAGE_LENGTH = 4096;

/** One version of a custom resource's spec. */
export interface ClusterDocument extends ResourceDocument {
  readonly kind: ResourceKind;
  readonly metadata: ClusterObject['metadata'];
  /** Sorting by this puts the oldest first. If two objects declare one id or key, every replica must pick the same. */
  readonly seniority: string;
}

/** What has changed in the namespace. */
export interface ClusterEdits {
  /** The edited resources, by `<kind>/<name>`. One that was deleted is `undefined`. */
  readonly documents: Iterable<readonly [string, ClusterDocument | undefined]>;
  readonly secretNames: Iterable<string>;
}

export interface ClusterSourceOptions {
  readonly client: ApiClient;
  readonly namespace: string;
  readonly log: Log;
  readonly timing?: WatchTiming;
}

type WatchTarget = Pick<CollectionOptions, 'path' | 'labelSelector' | 'optionalKind'>;

interface WatchedKind {
  readonly kind: ResourceKind;
  readonly collection: Collection;
  readonly writer: StatusWriter;
}

function locate(): Position {
  return { file: 'cluster' };
}

export function documentOf(kind: ResourceKind, { metadata, spec }: ClusterObject): ClusterDocument {
  const { name, creationTimestamp } = metadata;
  const value = { apiVersion: API_VERSION, kind, metadata: { name }, spec };
  return { value, origin: 'cluster', locate, kind, metadata, seniority: `${creationTimestamp} ${name}` };
}

function isFromCluster(document: ResourceDocument): document is ClusterDocument {
  return document.origin === 'cluster';
}

function listed(problems: readonly Problem[]): string {
  return problems.map(({ field, message }) => (field ? `${field}: ${message}` : message)).join('; ');
}

function desiredStatusOf(
  { metadata }: ClusterDocument,
  problems: readonly Problem[],
  warnings: readonly Problem[],
): DesiredStatus {
  const inForce = warnings.length === 0 ? 'in force' : `in force, with warnings: ${listed(warnings)}`;
  const { status, reason, message }: Pick<Condition, 'status' | 'reason' | 'message'> =
    problems.length === 0
      ? { status: 'True', reason: 'Loaded', message: inForce }
      : { status: 'False', reason: 'Invalid', message: listed(problems) };
  const observedGeneration = metadata.generation;
  return {
    uid: metadata.uid,
    condition: { type: 'Ready', status, reason, message: message.slice(0, MAX_MESSAGE_LENGTH), observedGeneration },
  };
}

/** Watches the custom resources and the labelled Secrets of one namespace. */
export class ClusterSource {
  private readonly stopping = new AbortController();
  private readonly kinds: readonly WatchedKind[];
  private readonly secrets: Collection;
  /** The names in each collection that were edited since `takeEdits`. */
  private readonly edited = new Map<Collection, Set<string>>();
  private readonly started = new Set<Collection>();
  private batcher: Batcher | undefined;
  private hasAnnounced = false;

  constructor({ client, namespace, log, timing = WATCH_TIMING }: ClusterSourceOptions) {
    const { signal } = this.stopping;
    setMaxListeners(0, signal);
    const collect = (target: WatchTarget, onAny?: CollectionOptions['onChange']): Collection => {
      const onChange: CollectionOptions['onChange'] = (names, cause) => {
        this.noteEdits(collection, names);
        onAny?.(names, cause);
      };
      const collection = new Collection({ ...target, client, log, timing, onChange });
      this.edited.set(collection, new Set());
      return collection;
    };
    this.kinds = KINDS.map((kind) => {
      const path = `/apis/${API_VERSION}/namespaces/${namespace}/${PLURALS[kind]}`;
      const optionalKind = OPTIONAL_KINDS.includes(kind) ? kind : undefined;
      const collection = collect({ path, optionalKind }, (names, cause) => {
        for (const name of names) writer.forget(name);
        if (cause === 'list') writer.recheck();
        writer.resume();
      });
      const writer: StatusWriter = new StatusWriter(collection, signal);
      return { kind, collection, writer };
    });
    this.secrets = collect({ path: `/api/v1/namespaces/${namespace}/secrets`, labelSelector: `${SECRET_LABEL}=true` });
  }

  /** Calls `onEdits` once everything has been listed, and after each burst of edits. */
  start(onEdits: () => void): void {
    this.batcher = new Batcher(onEdits);
    this.startCollections();
  }

  isListed(): boolean {
    return [...this.edited.keys()].every((collection) => collection.listed);
  }

  isUp(): boolean {
    return this.isListed() && [...this.edited.keys()].every(({ failing }) => !failing);
  }

  stop(): void {
    this.batcher?.cancel();
    this.stopping.abort();
  }

  /** Gives the edits since the last call, or with `everything` all objects. */
  takeEdits({ everything = false } = {}): ClusterEdits {
    const take = (collection: Collection): string[] => {
      const names = [...(everything ? collection.objects.keys() : (this.edited.get(collection) ?? []))];
      this.edited.set(collection, new Set());
      return names;
    };
    const kinds = this.kinds.map(({ kind, collection }) => {
      const names = take(collection);
      return { kind, names, objects: names.map((name) => collection.objects.get(name)) };
    });
    function* documents(): Generator<[string, ClusterDocument | undefined]> {
      for (const { kind, names, objects } of kinds) {
        for (const [i, object] of objects.entries()) yield [`${kind}/${names[i]}`, object && documentOf(kind, object)];
      }
    }
    return { documents: documents(), secretNames: take(this.secrets) };
  }

  /** Gives the bytes of a Secret's key, or a message that says why they cannot be read. */
  readSecret({ name, key }: SecretKeyRef): Buffer | string {
    const secret = this.secrets.objects.get(name);
    if (!secret) return `no Secret named "${name}" has the label ${SECRET_LABEL}: "true"`;
    const value = secret.data && Object.hasOwn(secret.data, key) ? secret.data[key] : undefined;
    return value === undefined ? `the Secret "${name}" has no key "${key}"` : Buffer.from(value, 'base64');
  }

  /** Writes the status of a document from the cluster, given what the loader found. */
  report(document: ResourceDocument, problems: readonly Problem[], warnings: readonly Problem[] = []): void {
    if (!isFromCluster(document)) return;
    const { name } = document.metadata;
    const watched = this.kinds.find(({ kind }) => kind === document.kind);
    // If the object was edited or deleted while it was compiled, this status is out of date.
    if (watched && !this.edited.get(watched.collection)?.has(name))
      watched.writer.report(name, desiredStatusOf(document, problems, warnings));
  }

  /**
   * An optional kind is asked for once the others are listed. Otherwise a refusal of everything, as from a RoleBinding
   * that has not arrived yet, would pass for that kind's absence, and the replica could be ready without its objects.
   */
  private startCollections(): void {
    const all = [...this.edited.keys()];
    const required = all.filter(({ options }) => options.optionalKind === undefined);
    for (const collection of required.every(({ listed }) => listed) ? all : required) {
      if (this.started.has(collection)) continue;
      this.started.add(collection);
      void collection.run(this.stopping.signal);
    }
  }

  private noteEdits(collection: Collection, names: readonly string[]): void {
    if (!this.hasAnnounced) this.startCollections();
    const edited = this.edited.get(collection);
    for (const name of names) edited?.add(name);
    if ((names.length === 0 && this.hasAnnounced) || !this.isListed()) return;
    this.hasAnnounced = true;
    this.batcher?.request();
  }
}
