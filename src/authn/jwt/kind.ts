import type { JwtSpec } from '../../config/schema/authenticator.js';
import { audienceWarnings } from '../audience-warning.js';
import type { CredentialKind, TokenRevocation } from '../credential-kind.js';
import { compileKeys } from '../keys/compile-keys.js';
import { RemoteKeySet } from '../keys/remote-key-set.js';
import { ClaimRules } from './claim-rules.js';
import { JwtAuthenticator } from './jwt-authenticator.js';
import { NOT_A_TOKEN, parseToken } from './parse.js';

export function identifyToken(
  text: string,
  { issuers }: Pick<JwtSpec, 'issuers'>,
): ReturnType<TokenRevocation['identify']> {
  const token = parseToken(text);
  if (typeof token === 'string') return `${NOT_A_TOKEN}: ${token}`;
  // A revocation under the wrong authenticator would seem to succeed, but would revoke nothing.
  if (issuers?.some((issuer) => issuer === token.claims.get('iss')) === false)
    return 'is from an issuer that this authenticator does not accept';
  const exp = token.claims.get('exp');
  const expiresAtMs = typeof exp === 'bigint' || typeof exp === 'number' ? Number(exp) * 1000 : Infinity;
  return { fingerprint: token.fingerprint(), expiresAtMs };
}

export const jwtKind: CredentialKind<JwtSpec> = {
  compile(spec, { name, locations, defaultPlan, context, keySets, cache }) {
    const rules = new ClaimRules(spec, context);
    const keys = compileKeys(name, spec, context, keySets);
    return {
      authenticator: new JwtAuthenticator({ name, locations, spec, defaultPlan, rules, keys, cache }),
      keySet: keys instanceof RemoteKeySet ? keys : undefined,
      readSecrets: () => spec.keys.static?.map((entry) => context.secret(entry, entry.encoding)),
    };
  },

  traits(spec) {
    const { discovery, jwksUrl, consumerClaim } = spec.keys;
    const hasProvider = (discovery ?? jwksUrl) !== undefined;
    return {
      findsConsumerBy: spec.consumer ? 'claim' : consumerClaim ? 'credential' : undefined,
      needs: hasProvider ? 'provider' : 'secrets',
      warnings: hasProvider ? audienceWarnings(spec) : [],
      revocation: { identify: (token) => identifyToken(token, spec) },
    };
  },
};
