import type { Replica } from '../../src/admission/replica.js';
import { secretFiles, secretSetting } from '../support/environment.js';
import { followFiles } from './follow-files.js';

const VARIABLE = 'TOLLGATE_ENCRYPTION_KEY';

/** Keeps the replica's cipher in step with the key's file, if it has one. */
export function followEncryptionKey({ cipher, consumerCache, log }: Replica): void {
  const use = (keyList = ''): void => {
    cipher.replaceKeys(keyList);
    // A cached consumer holds only those of its secrets that the earlier keys could open.
    consumerCache.refreshAll();
  };
  const read = (): string | undefined => secretSetting(VARIABLE);
  use(followFiles({ what: 'the encryption key', files: secretFiles(VARIABLE), log, read, onChange: use }));
}
