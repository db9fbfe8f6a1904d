import { sha256Hex } from '../common/digest.js';
import { parseToken, type UnverifiedToken } from './jwt/parse.js';

export const MAX_CREDENTIAL_LENGTH = 16 * 1024;

/** A token or key as a client sent it. The text is private, so that it cannot be logged by accident. */
export class Credential {
  readonly #text: string;
  readonly sha256: string;
  #token: UnverifiedToken | string | undefined;

  constructor(text: string) {
    this.#text = text;
    this.sha256 = sha256Hex(text);
  }

  /** Returns the text, for the provider that must judge it. Nothing else may keep or print it. */
  reveal(): string {
    return this.#text;
  }

  equals(text: unknown): boolean {
    return this.#text === text;
  }

  startsWith(prefix: string): boolean {
    return this.#text.startsWith(prefix);
  }

  hasTokenShape(): boolean {
    return this.#text.split('.', 4).length === 3;
  }

  /** Parses the credential as a JWT, once. If it is not one, returns the cause. */
  parse(): UnverifiedToken | string {
    return (this.#token ??= parseToken(this.#text));
  }

  /** Returns `null` if the credential is not a JWT. */
  asToken(): UnverifiedToken | null {
    const token = this.parse();
    return typeof token === 'string' ? null : token;
  }
}
