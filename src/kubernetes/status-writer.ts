import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../common/errors.js';
import { ApiError } from './api-client.js';
import type { Collection } from './collection.js';
import type { ClusterObject, Condition } from './kinds.js';

const WRITES_AT_ONCE = 4;
/** Most names need no write, and so no wait. Each lane lets other work run after this many. */
const NAMES_PER_TURN = 250;

/** What this replica made of one edition of an object. */
export interface Verdict {
  readonly uid: string;
  readonly condition: Condition;
}

function agrees(a: Condition | undefined, b: Condition): boolean {
  return a?.status === b.status && a.message === b.message && a.observedGeneration === b.observedGeneration;
}

function readyCondition(object: ClusterObject): Condition | undefined {
  return object.status?.conditions?.find(({ type }) => type === 'Ready');
}

/** In an order of its own, so that replicas share a long list instead of racing down it. */
function takeAny(names: string[]): string | undefined {
  const last = names.pop();
  const place = Math.floor(Math.random() * (names.length + 1));
  const taken = names[place];
  if (last === undefined || taken === undefined) return last;
  names[place] = last;
  return taken;
}

/**
 * Keeps the `Ready` condition of one kind's objects. A replica writes only when its own verdict has changed or it has
 * listed again, never in answer to another's write, so replicas that disagree (during a rollout, say) cannot fight.
 */
export class StatusWriter {
  private readonly verdicts = new Map<string, Verdict>();
  private readonly unsaid = new Set<string>();
  /** The version on which each write was tried. Until the watch brings a later one, the copy is known to be old. */
  private readonly outdated = new Map<string, string>();
  private writing = false;
  private again = false;
  private failing = false;

  constructor(
    private readonly collection: Collection,
    private readonly signal: AbortSignal,
  ) {}

  report(name: string, verdict: Verdict): void {
    const earlier = this.verdicts.get(name);
    if (earlier?.uid === verdict.uid && agrees(earlier.condition, verdict.condition)) return;
    this.verdicts.set(name, verdict);
    this.unsaid.add(name);
    this.resume();
  }

  /** Call it when the object was edited or deleted. */
  forget(name: string): void {
    this.verdicts.delete(name);
    this.outdated.delete(name);
  }

  /** Call it after a list: a restore may have undone what was written. */
  recheck(): void {
    this.outdated.clear();
    for (const name of this.verdicts.keys()) this.unsaid.add(name);
  }

  /** Call it when the collection has changed. */
  resume(): void {
    this.again = true;
    if (!this.writing) void this.writeAll();
  }

  private async writeAll(): Promise<void> {
    this.writing = true;
    while (this.again && !this.signal.aborted) {
      this.again = false;
      const names = [...this.unsaid];
      const lane = async (): Promise<void> => {
        for (let name = takeAny(names), count = 1; name && !this.signal.aborted; name = takeAny(names), count++) {
          await this.write(name);
          if (count % NAMES_PER_TURN === 0) await nextTurn();
        }
      };
      await Promise.all(Array.from({ length: WRITES_AT_ONCE }, lane));
    }
    this.writing = false;
  }

  private async write(name: string): Promise<void> {
    const { client, path, log, timing } = this.collection.options;
    const object = this.collection.objects.get(name);
    const verdict = this.verdicts.get(name);
    if (object && this.outdated.get(name) === object.metadata.resourceVersion) return;
    this.unsaid.delete(name);
    // After an edit, another verdict is on its way.
    if (!object || !verdict || object.metadata.uid !== verdict.uid) return;
    const { generation, resourceVersion } = object.metadata;
    const stored = readyCondition(object);
    if (generation !== verdict.condition.observedGeneration || agrees(stored, verdict.condition)) return;

    const since = stored?.status === verdict.condition.status ? stored.lastTransitionTime : undefined;
    const lastTransitionTime = since ?? new Date().toISOString().replace(/\.\d+/, '');
    const status = { observedGeneration: generation, conditions: [{ ...verdict.condition, lastTransitionTime }] };
    try {
      await client.mergePatch(`${path}/${name}/status`, { metadata: { resourceVersion }, status }, this.signal);
      this.outdated.set(name, resourceVersion);
      this.failing = false;
    } catch (error) {
      this.unsaid.add(name);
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
