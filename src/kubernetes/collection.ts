import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { ApiError, type ApiClient, type Query } from './api-client.js';
import type { ClusterObject } from './kinds.js';

const PAGE_SIZE = '500';
/** Listing by one name costs the API server a single read, and still returns its current resource version. */
const ANY_ONE_NAME = 'metadata.name=tollgate-version-probe';

/** What an operator must do when the API server answers with this status for an optional kind. */
const REMEDIES: Readonly<Record<number, string>> = {
  403: "let Tollgate's Role list and watch it, and patch its status",
  404: 'apply the CRDs in charts/tollgate/crds, which helm upgrade leaves out',
};

export interface WatchTiming {
  /** The server is asked to end each watch after this long, so a watch that is silent for longer is dead. */
  readonly watchSeconds: number;
  readonly graceMs: number;
  readonly firstRetryMs: number;
  readonly lastRetryMs: number;
  /**
   * Everything is listed again within this time. A server that was restored from a backup cannot be detected once its
   * resource version has passed ours.
   */
  readonly relistMs: number;
}

export const WATCH_TIMING: WatchTiming = {
  watchSeconds: 20,
  graceMs: 5000,
  firstRetryMs: 200,
  lastRetryMs: 3000,
  relistMs: 600_000,
};

export interface CollectionOptions {
  readonly client: ApiClient;
  readonly path: string;
  readonly labelSelector?: string;
  readonly log: Log;
  readonly timing: WatchTiming;
  /** The kind, if a cluster that lacks its CRD or the right to it counts as having no such objects. */
  readonly optionalKind?: string;
  /** `edited` names the objects that were added or deleted, or whose spec or data changed. */
  readonly onChange: (edited: readonly string[], cause: 'list' | 'watch') => void;
}

interface Page {
  readonly metadata: { readonly resourceVersion: string; readonly continue?: string };
  readonly items: readonly ClusterObject[];
}

type WatchEvent =
  | { readonly type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'; readonly object: ClusterObject }
  | { readonly type: 'ERROR'; readonly object: { readonly code: number; readonly message: string } };

/** The spec and data are compared too, because after a restore from backup one generation can have two specs. */
function hasSameContent(a: ClusterObject, b: ClusterObject): boolean {
  return (
    a.metadata.uid === b.metadata.uid &&
    a.metadata.generation === b.metadata.generation &&
    isDeepStrictEqual(a.spec, b.spec) &&
    isDeepStrictEqual(a.data, b.data)
  );
}

/** Drops `managedFields` and annotations, which are most of an object's bytes, and reuses an unchanged spec or data. */
function trimmed(object: ClusterObject, unchanged: ClusterObject | undefined): ClusterObject {
  const { name, uid, resourceVersion, creationTimestamp, generation } = object.metadata;
  const { spec, data } = unchanged ?? object;
  return { metadata: { name, uid, resourceVersion, creationTimestamp, generation }, spec, status: object.status, data };
}

/** Compares resource versions as etcd revisions. Versions that are not numbers cannot be compared. */
function isOlder(version: string, than: string): boolean {
  return /^\d+$/.test(version) && /^\d+$/.test(than) && BigInt(version) < BigInt(than);
}

/** A local copy of the objects of one kind, kept current by a list and then a watch. A failure never changes it. */
export class Collection {
  objects = new Map<string, ClusterObject>();
  listed = false;
  /** Whether the last attempt to list or watch failed. */
  failing = false;
  /** Whether the optional kind counts as having no objects, because the server does not serve it to us. */
  private isAbsent = false;
  /** The resource version from which to watch. Without one, the next step is to list. */
  private version: string | undefined;
  private relistAt = 0;

  constructor(readonly options: CollectionOptions) {}

  /** Lists and watches until the signal aborts. It retries every failure, and never rejects. */
  async run(signal: AbortSignal): Promise<void> {
    const { firstRetryMs, lastRetryMs } = this.options.timing;
    let retryMs = firstRetryMs;
    while (!signal.aborted) {
      try {
        if (await this.needsList(signal)) await this.list(signal);
        await this.watch(signal);
        retryMs = firstRetryMs;
      } catch (error) {
        if (!signal.aborted) this.fail(error);
        retryMs = Math.min(retryMs * 2, lastRetryMs);
      }
      await sleep(retryMs * (0.5 + Math.random() / 2), undefined, { signal }).catch(() => undefined);
    }
  }

  /**
   * Whether to list before the next watch. A server that was restored from a backup accepts a watch from a version that
   * it has not reached, and then sends nothing, so its version is checked first.
   */
  private async needsList(signal: AbortSignal): Promise<boolean> {
    const { path, log } = this.options;
    const { version } = this;
    // If the server does not answer, it may be in the middle of a restore, so the version stays forgotten.
    this.version = undefined;
    if (version === undefined || performance.now() >= this.relistAt) return true;
    const { metadata } = await this.page({ fieldSelector: ANY_ONE_NAME }, signal);
    if (isOlder(metadata.resourceVersion, version)) {
      log.warn({ path }, 'the API server has gone back to an older state; listing again');
      return true;
    }
    this.version = version;
    return false;
  }

  private async list(signal: AbortSignal): Promise<void> {
    const { timing, onChange } = this.options;
    const objects = new Map<string, ClusterObject>();
    const edited: string[] = [];
    let page: Page | undefined;
    do {
      page = await this.page({ limit: PAGE_SIZE, continue: page?.metadata.continue }, signal);
      for (const item of page.items) {
        const known = this.unchangedCopyOf(item);
        objects.set(item.metadata.name, trimmed(item, known));
        if (!known) edited.push(item.metadata.name);
      }
    } while (page.metadata.continue);

    for (const name of this.objects.keys()) if (!objects.has(name)) edited.push(name);
    this.objects = objects;
    this.version = page.metadata.resourceVersion;
    // The time is randomized, so that replicas which started together do not all list together.
    this.relistAt = performance.now() + timing.relistMs * (0.75 + Math.random() / 5);
    this.listed = true;
    onChange(edited, 'list');
  }

  private async page(query: Query, signal: AbortSignal): Promise<Page> {
    const { client, path, labelSelector, timing } = this.options;
    return (await client.get(path, { labelSelector, ...query }, signal, timing.watchSeconds * 1000)) as Page;
  }

  private unchangedCopyOf(object: ClusterObject): ClusterObject | undefined {
    const known = this.objects.get(object.metadata.name);
    return known && hasSameContent(known, object) ? known : undefined;
  }

  private async watch(signal: AbortSignal): Promise<void> {
    const { client, path, labelSelector, timing } = this.options;
    const query: Query = {
      labelSelector,
      watch: 'true',
      allowWatchBookmarks: 'true',
      resourceVersion: this.version,
      timeoutSeconds: String(timing.watchSeconds),
    };
    const events = await client.stream(path, query, signal, timing.watchSeconds * 1000 + timing.graceMs);
    this.recover();
    for await (const event of events) this.apply(event as WatchEvent);
  }

  private apply(event: WatchEvent): void {
    if (event.type === 'ERROR') throw new ApiError(event.object.code, event.object.message);
    const { name, resourceVersion } = event.object.metadata;
    this.version = resourceVersion;
    if (event.type === 'BOOKMARK') return;
    const known = event.type === 'DELETED' ? undefined : this.unchangedCopyOf(event.object);
    if (event.type === 'DELETED') this.objects.delete(name);
    else this.objects.set(name, trimmed(event.object, known));
    this.options.onChange(known ? [] : [name], 'watch');
  }

  private fail(error: unknown): void {
    // The version may have expired (410), or be unknown to a server that was restored from a backup.
    if (error instanceof ApiError) this.version = undefined;
    if (this.acceptAbsence(error)) return;
    if (this.failing || (error instanceof ApiError && error.status === 410)) return;
    this.failing = true;
    const { log, path } = this.options;
    const advice = error instanceof ApiError && error.status === 404 ? '; are the CRDs installed?' : '';
    log.warn({ path, cause: messageOf(error) + advice }, 'cannot watch the cluster; what was last seen stays in force');
  }

  /**
   * Takes a refusal of an optional kind for an empty list. While objects are known, it is a failure like any other,
   * since a mistake in a Role must not lift their limits.
   */
  private acceptAbsence(error: unknown): boolean {
    const { optionalKind, log, path, onChange } = this.options;
    const remedy = error instanceof ApiError ? REMEDIES[error.status] : undefined;
    if (optionalKind === undefined || remedy === undefined || this.objects.size > 0) return false;
    if (!this.isAbsent) {
      const message = `cannot read the kind ${optionalKind}, so the cluster counts as having none`;
      log.warn({ path, cause: messageOf(error), remedy }, message);
    }
    this.isAbsent = true;
    this.failing = false;
    if (!this.listed) {
      this.listed = true;
      onChange([], 'list');
    }
    return true;
  }

  private recover(): void {
    const { optionalKind, log, path } = this.options;
    if (this.isAbsent) log.info({ path }, `the kind ${optionalKind} can now be read`);
    else if (this.failing) log.info({ path }, 'watching the cluster again');
    this.failing = this.isAbsent = false;
  }
}
