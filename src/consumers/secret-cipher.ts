import { createCipheriv, createDecipheriv, hash, randomBytes } from 'node:crypto';
import { UserError } from '../common/errors.js';
import { ownBytes } from '../common/own-copy.js';

const IV_BYTES = 12;
const TAG_BYTES = 16;

/** The owner that an encrypted secret is bound to. A secret that is copied to another owner does not decrypt. */
export interface SecretOwner {
  readonly consumerId: string;
  readonly authenticator: string;
}

function bindingOf({ consumerId, authenticator }: SecretOwner): Buffer {
  return Buffer.from(JSON.stringify([consumerId, authenticator]));
}

/** Encrypts stored signing secrets with AES-256-GCM, as `<key id>.<base64url of IV, ciphertext and tag>`. */
export class SecretCipher {
  private keys: ReadonlyMap<string, Buffer>;

  /** `keyList` has base64 keys, separated by commas. The first encrypts and all decrypt, which allows rotation. */
  constructor(keyList = '') {
    const keys = keyList.split(/[,\s]+/).filter(Boolean);
    if (!keys.every((key) => /^[\w+/-]{43}=?$/.test(key))) {
      throw new UserError('TOLLGATE_ENCRYPTION_KEY must be 32 bytes in base64, as `openssl rand -base64 32` gives');
    }
    const decoded = keys.map((key) => ownBytes(Buffer.from(key, 'base64')));
    this.keys = new Map(decoded.map((key) => [hash('sha256', key).slice(0, 8), key]));
  }

  /**
   * Replaces the keys at run time. A list without the key that encrypts now is refused: no step of a rotation drops it.
   */
  replaceKeys(keyList: string): void {
    const { keys } = new SecretCipher(keyList);
    const [currentId] = this.keys.keys();
    if (currentId !== undefined && !keys.has(currentId))
      throw new UserError('the new TOLLGATE_ENCRYPTION_KEY lacks the key that encrypts now; list both, or restart');
    this.keys = keys;
  }

  get canEncrypt(): boolean {
    return this.keys.size > 0;
  }

  /** Whether the secret was encrypted with the first key in the list. */
  isCurrent(encrypted: string): boolean {
    const [keyId] = this.keys.keys();
    return encrypted.startsWith(`${keyId}.`);
  }

  encrypt(secret: Buffer, owner: SecretOwner): string {
    const [current] = this.keys;
    if (current === undefined) throw new UserError('set TOLLGATE_ENCRYPTION_KEY to store signing secrets');
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv('aes-256-gcm', current[1], iv).setAAD(bindingOf(owner));
    const sealed = Buffer.concat([iv, cipher.update(secret), cipher.final(), cipher.getAuthTag()]);
    return `${current[0]}.${sealed.toString('base64url')}`;
  }

  /**
   * Returns `undefined` if the secret's key is not in the list, or the secret was altered or belongs to another owner.
   */
  decrypt(encrypted: string, owner: SecretOwner): Buffer | undefined {
    const [keyId = '', body = ''] = encrypted.split('.');
    const key = this.keys.get(keyId);
    if (key === undefined) return undefined;
    const sealed = Buffer.from(body, 'base64url');
    try {
      const decipher = createDecipheriv('aes-256-gcm', key, sealed.subarray(0, IV_BYTES), { authTagLength: TAG_BYTES });
      decipher.setAAD(bindingOf(owner)).setAuthTag(sealed.subarray(-TAG_BYTES));
      return ownBytes(Buffer.concat([decipher.update(sealed.subarray(IV_BYTES, -TAG_BYTES)), decipher.final()]));
    } catch {
      return undefined;
    }
  }
}
