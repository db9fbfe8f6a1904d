import type { openRig, Rig } from '../../quota/rig.js';

/** Gives a replica on an empty store of the kind under test. */
export type Open = (resources: Parameters<typeof openRig>[0]) => Promise<Rig>;

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];

export const limit = (algorithm: string, rest: object = {}) => ({
  name: 'main',
  algorithm,
  limit: 10,
  window: '1m',
  ...rest,
});
