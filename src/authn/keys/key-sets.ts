import type { KeyServer } from './key-server.js';
import { RemoteKeySet, type KeySetServices } from './remote-key-set.js';

/** Serializes the settings that decide whose keys are trusted. */
function trustSettingsOf({ kind, url, listsIssuers, allowHttp, ca }: KeyServer): string {
  return JSON.stringify([kind, url, listsIssuers, allowHttp, ca]);
}

/**
 * The remote key sets of a process. They outlive a reload, so no keys are lost if a provider is down at that moment.
 */
export class KeySets {
  private running = new Map<string, RemoteKeySet>();
  /** False in a command that works offline, which must ask no provider. */
  isOnline = false;

  constructor(readonly services: KeySetServices) {}

  /**
   * Returns the running key set for these settings, or a new one, which fetches nothing until it is passed to `run`.
   */
  obtain(server: KeyServer): RemoteKeySet {
    const same = this.running.get(JSON.stringify(server));
    if (same) return same;
    const keySet = new RemoteKeySet(server, this.services);
    const earlier = [...this.running.values()].find(
      (other) => trustSettingsOf(other.server) === trustSettingsOf(server),
    );
    if (earlier) keySet.inherit(earlier);
    return keySet;
  }

  /** Starts these key sets and stops all others. Resolves when the first fetch of each has ended. */
  async run(keySets: readonly RemoteKeySet[]): Promise<void> {
    this.isOnline = true;
    for (const keySet of this.running.values()) if (!keySets.includes(keySet)) keySet.stop();
    this.running = new Map(keySets.map((keySet) => [JSON.stringify(keySet.server), keySet]));
    await Promise.all(keySets.map((keySet) => keySet.start()));
  }

  /**
   * Returns the seconds since each authenticator's last successful fetch, or since its first attempt if none succeeded.
   */
  ages(): Map<string, number> {
    const nowMs = this.services.clock();
    return new Map(
      Array.from(this.running.values(), ({ server, fetchedAtMs, startedAtMs }) => [
        server.authenticator,
        (nowMs - (fetchedAtMs ?? startedAtMs)) / 1000,
      ]),
    );
  }
}
