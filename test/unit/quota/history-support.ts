import type { CallerHistory } from '../../../src/store/history.js';
import type { Store } from '../../../src/store/store.js';
import type { Rig } from './rig.js';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

export const billed = (rest: object = {}) => ({
  name: 'calls',
  algorithm: 'FixedWindow',
  limit: 10,
  window: 'month',
  history: 2,
  ...rest,
});

export async function listAll({ counters }: Store, name = 'calls', pageSize = 100): Promise<CallerHistory[]> {
  const callers: CallerHistory[] = [];
  let after: string | undefined;
  do {
    const page = await counters.history.list(name, after, pageSize);
    callers.push(...page.callers);
    after = page.next;
  } while (after !== undefined);
  return callers;
}

/** The periods of the caller that a call with these options is billed to, once all amendments have been sent. */
export async function periodsOf(rig: Rig, how: Parameters<Rig['call']>[0] = {}, name = 'calls') {
  await rig.meter.close(10_000);
  const { usages } = (await rig.call({ ...how, cost: 0, dryRun: true })).decision;
  const { callerHash } = usages.find(({ limit }) => limit.name === name)!.counter;
  return (await rig.store.counters.history.read(name, callerHash))?.periods ?? [];
}
