import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../common/errors.js';
import { ApiError } from './api-client.js';
import type { Collection } from './collection.js';
import type { ClusterObject, Condition } from './kinds.js';

const WRITES_AT_ONCE = 4;
/** Most objects need no write, so a worker would never yield. It lets other work run after this many. */
const NAMES_PER_TURN = 250;

/** The `Ready` condition that this replica wants an object to have. */
export interface DesiredStatus {
  readonly uid: string;
  readonly condition: Condition;
}

function agrees(a: Condition | undefined, b: Condition): boolean {
  return a?.status === b.status && a.message === b.message && a.observedGeneration === b.observedGeneration;
}

function readyCondition(object: ClusterObject): Condition | undefined {
  return object.status?.conditions?.find(({ type }) => type === 'Ready');
}

/** Removes a name at random, so that replicas share a long list instead of all writing the same object first. */
function takeRandom(names: string[]): string | undefined {
  const last = names.pop();
  const place = Math.floor(Math.random() * (names.length + 1));
  const taken = names[place];
  if (last === undefined || taken === undefined) return last;
  names[place] = last;
  return taken;
}

/**
 * Keeps the `Ready` condition of one kind's objects. A replica writes only when its desired status has changed or it
 * has listed again, never in answer to another's write, so replicas that disagree (during a rollout, say) cannot
 * overwrite each other for ever.
 */
export class StatusWriter {
  private readonly desiredByName = new Map<string, DesiredStatus>();
  private readonly pending = new Set<string>();
  /** The resource version at which each write was tried. Our copy is stale until the watch brings a later one. */
  private readonly outdated = new Map<string, string>();
  private writing = false;
  private again = false;
  private failing = false;

  constructor(
    private readonly collection: Collection,
    private readonly signal: AbortSignal,
  ) {}

  report(name: string, desired: DesiredStatus): void {
    const earlier = this.desiredByName.get(name);
    if (earlier?.uid === desired.uid && agrees(earlier.condition, desired.condition)) return;
    this.desiredByName.set(name, desired);
    this.pending.add(name);
    this.resume();
  }

  /** Call this when the object was edited or deleted. */
  forget(name: string): void {
    this.desiredByName.delete(name);
    this.outdated.delete(name);
  }

  /** Call this after a list, since a restore from backup may have undone earlier writes. */
  recheck(): void {
    this.outdated.clear();
    for (const name of this.desiredByName.keys()) this.pending.add(name);
  }

  /** Starts the pending writes. Call this when the collection has changed. */
  resume(): void {
    this.again = true;
    if (!this.writing) void this.writeAll();
  }

  private async writeAll(): Promise<void> {
    this.writing = true;
    while (this.again && !this.signal.aborted) {
      this.again = false;
      const names = [...this.pending];
      const worker = async (): Promise<void> => {
        for (let name = takeRandom(names), count = 1; name && !this.signal.aborted; name = takeRandom(names), count++) {
          await this.write(name);
          if (count % NAMES_PER_TURN === 0) await nextTurn();
        }
      };
      await Promise.all(Array.from({ length: WRITES_AT_ONCE }, worker));
    }
    this.writing = false;
  }

  private async write(name: string): Promise<void> {
    const { client, path, log, timing } = this.collection.options;
    const object = this.collection.objects.get(name);
    const desired = this.desiredByName.get(name);
    if (object && this.outdated.get(name) === object.metadata.resourceVersion) return;
    this.pending.delete(name);
    // If the object was edited or replaced, a new status is reported once it has been compiled.
    if (!object || !desired || object.metadata.uid !== desired.uid) return;
    const { generation, resourceVersion } = object.metadata;
    const stored = readyCondition(object);
    if (generation !== desired.condition.observedGeneration || agrees(stored, desired.condition)) return;

    const since = stored?.status === desired.condition.status ? stored.lastTransitionTime : undefined;
    const lastTransitionTime = since ?? new Date().toISOString().replace(/\.\d+/, '');
    const status = { observedGeneration: generation, conditions: [{ ...desired.condition, lastTransitionTime }] };
    try {
      await client.mergePatch(`${path}/${name}/status`, { metadata: { resourceVersion }, status }, this.signal);
      this.outdated.set(name, resourceVersion);
      this.failing = false;
    } catch (error) {
      this.pending.add(name);
      if (error instanceof ApiError && [404, 409].includes(error.status)) {
        this.outdated.set(name, resourceVersion);
        return;
      }
      if (!this.failing && !this.signal.aborted) log.warn({ path, cause: messageOf(error) }, 'cannot write a status');
      this.failing = this.again = true;
      await sleep(timing.lastRetryMs, undefined, { signal: this.signal }).catch(() => undefined);
    }
  }
}
