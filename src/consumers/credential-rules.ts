import type { AuthenticatorSpec } from '../config/schema/authenticator.js';

// Each function returns what is wrong, or `undefined`. The rules apply to both declared and stored consumers.

export function shortSecretProblem(secretBytes: number, algorithms: readonly string[]): string | undefined {
  const longest = algorithms
    .filter((name) => name.startsWith('HS'))
    .sort()
    .at(-1);
  const neededBytes = Number(longest?.slice(2) ?? 0) / 8;
  if (secretBytes >= neededBytes) return undefined;
  return `the secret has ${secretBytes} bytes and ${longest} needs ${neededBytes}; use a longer one, or set allowShort: true`;
}

export function apiKeysProblem(name: string, spec: AuthenticatorSpec, keyCount: number): string | undefined {
  if (spec.apiKey === undefined) return `Authenticator "${name}" does not take API keys`;
  const most = spec.apiKey.maxKeysPerConsumer ?? Infinity;
  return keyCount > most ? `Authenticator "${name}" has maxKeysPerConsumer: ${most}` : undefined;
}

export function signingSecretProblem(
  name: string,
  spec: AuthenticatorSpec,
  secret: Buffer | undefined,
  allowShort: boolean,
): string | undefined {
  if (spec.jwt?.keys.consumerClaim === undefined) return `Authenticator "${name}" has no jwt.keys.consumerClaim`;
  return secret === undefined || allowShort ? undefined : shortSecretProblem(secret.length, spec.jwt.algorithms);
}
