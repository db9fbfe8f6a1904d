import calculateSlot from 'cluster-key-slot';
import { itemAt } from '../../common/collections.js';
import type { RedisLink } from './link.js';

export const SLOT_COUNT = 16_384;

let tagsBySlot: string[] | undefined;

/**
 * Returns a hash tag that lies in the slot. The 16,384 strings of 14 binary digits happen to have one slot each. The
 * tags are part of the stored format.
 */
export function tagOfSlot(slot: number): string {
  if (tagsBySlot === undefined) {
    tagsBySlot = new Array<string>(SLOT_COUNT);
    for (let n = 0; n < SLOT_COUNT; n++) {
      const tag = n.toString(2).padStart(14, '0');
      tagsBySlot[calculateSlot(tag)] = tag;
    }
  }
  return itemAt(tagsBySlot, slot);
}

export function historyKey(link: RedisLink, name: string, callerHash: string): string {
  return link.key(callerHash, `history:${name}`);
}

/**
 * A charge can only write keys of its caller's slot, so each slot has its own index. A single Redis has them too, so
 * that its data can move to a Cluster.
 */
export function indexKey(link: RedisLink, name: string, slot: number): string {
  return link.key(tagOfSlot(slot), `callers:${name}`);
}

/** Returns the two keys that writing a history takes. */
export function keysToWrite(link: RedisLink, name: string, callerHash: string): [string, string] {
  return [historyKey(link, name, callerHash), indexKey(link, name, calculateSlot(callerHash))];
}
