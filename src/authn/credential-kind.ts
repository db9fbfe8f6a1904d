import type { FieldContext } from '../config/field-context.js';
import type { CredentialLocation } from '../config/schema/authenticator.js';
import type { Authenticator } from './authenticator.js';
import type { TokenCache } from './jwt/token-cache.js';
import type { KeySets } from './keys/key-sets.js';
import type { RemoteKeySet } from './keys/remote-key-set.js';

/** One kind of credential, such as `jwt`. `Spec` is the value of that field in an Authenticator's spec. */
export interface CredentialKind<Spec> {
  /** Reports mistakes to `input.context`. If there is one, the result is discarded. */
  compile(spec: Spec, input: CompileInput): CompiledKind;
  traits(spec: Spec): AuthenticatorTraits;
}

export interface CompileInput {
  readonly name: string;
  readonly locations: readonly CredentialLocation[];
  readonly defaultPlan: string | undefined;
  /** The context of the kind's own field, such as `spec.jwt`. */
  readonly context: FieldContext;
  readonly keySets: KeySets;
  readonly cache: TokenCache;
}

export interface CompiledKind {
  readonly authenticator: Authenticator;
  readonly keySet?: RemoteKeySet;
  /** Returns the values of the secrets that the spec refers to, so that a reload can tell whether one has changed. */
  readonly readSecrets?: () => unknown;
}

/** What code outside a kind's folder needs to know about an Authenticator, apart from checking credentials with it. */
export interface AuthenticatorTraits {
  /**
   * How a credential leads to a Consumer: through a key or secret that the Consumer owns, or through a claim, which can
   * name any Consumer. It is `undefined` if the Authenticator's identities are never Consumers.
   */
  readonly findsConsumerBy: 'credential' | 'claim' | undefined;
  /** What verification needs that an offline `explain` may lack: a provider's answer, or the values of secrets. */
  readonly needs: 'provider' | 'secrets' | undefined;
  /** Messages about settings that are valid but probably unsafe. */
  readonly warnings: readonly string[];
  /** `unsupported` completes a sentence that starts with the Authenticator's name. */
  readonly revocation: TokenRevocation | { readonly unsupported: string };
}

export interface TokenRevocation {
  /** Set if the kind's credentials have no `jti`, so that a revocation of one would revoke nothing. */
  readonly jtiProblem?: string;
  /** Reads a token that an administrator wants to revoke. A string says what is wrong with the token. */
  identify(token: string): { readonly fingerprint: string; readonly expiresAtMs: number } | string;
}
