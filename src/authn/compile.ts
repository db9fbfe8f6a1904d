import { isDeepStrictEqual } from 'node:util';
import { policyError } from '../common/denial.js';
import { faultOf, type Resource, type Resources } from '../config/resources.js';
import { credentialLocations, type CredentialLocation } from '../config/schema/authenticator.js';
import { isRecord } from '../config/schema/walk.js';
import { ApiKeyAuthenticator } from './api-key/api-key-authenticator.js';
import { AFFINITY, type Authenticator } from './authenticator.js';
import { ClaimRules } from './jwt/claim-rules.js';
import { JwtAuthenticator } from './jwt/jwt-authenticator.js';
import { TokenCache } from './jwt/token-cache.js';
import { compileKeys } from './keys/compile-keys.js';
import type { KeySets } from './keys/key-sets.js';
import { RemoteKeySet } from './keys/remote-key-set.js';

/** A JWT authenticator, with all that it was compiled from. */
interface JwtEdition {
  readonly authenticator: JwtAuthenticator;
  readonly content: unknown;
  readonly keySet: RemoteKeySet | undefined;
}

export interface CompiledAuthenticators {
  readonly authenticators: ReadonlyMap<string, Authenticator>;
  /** Pass them to `KeySets.run` when the configuration takes effect. */
  readonly remoteKeySets: readonly RemoteKeySet[];
  readonly cache: TokenCache;
  readonly editions: ReadonlyMap<string, JwtEdition>;
}

function locationsOf({ rawSpec }: Resource<'Authenticator'>): CredentialLocation[] | undefined {
  const locations = isRecord(rawSpec) ? credentialLocations.safeParse(rawSpec.credentials).data : undefined;
  return locations?.map((location) => ({ ...location, header: location.header?.toLowerCase() }));
}

/** Refuses each credential that may be meant for it. */
function brokenAuthenticator(resource: Resource<'Authenticator'>, fault: string): Authenticator {
  const denial = policyError(fault);
  return {
    name: resource.name,
    locations: locationsOf(resource),
    affinity: () => AFFINITY.unknown,
    authenticate: () => denial,
    standIn: () => denial,
  };
}

/** An authenticator whose spec, secrets and key set are as in `earlier` is taken over, with the tokens that it verified. */
export function compileAuthenticators(
  resources: Resources,
  keySets: KeySets,
  earlier?: CompiledAuthenticators,
): CompiledAuthenticators {
  const cache = earlier?.cache ?? new TokenCache();
  const editions = new Map<string, JwtEdition>();
  const remoteKeySets: RemoteKeySet[] = [];

  const compile = (resource: Resource<'Authenticator'>): Authenticator | undefined => {
    const { name, spec, context } = resource;
    const locations = locationsOf(resource) ?? [];
    if (spec?.apiKey) return new ApiKeyAuthenticator(name, locations, spec.apiKey.prefix, spec.defaultPlan);
    if (spec?.jwt === undefined) return undefined;
    const rules = new ClaimRules(spec.jwt, context.at('jwt'));
    const keys = compileKeys(name, spec.jwt, context.at('jwt'), keySets);
    if (faultOf(resource) !== undefined) return undefined;
    const keySet = keys instanceof RemoteKeySet ? keys : undefined;
    if (keySet) remoteKeySets.push(keySet);

    const content = [spec, spec.jwt.keys.static?.map((entry) => context.secret(entry, entry.encoding))];
    const known = earlier?.editions.get(name);
    const authenticator =
      known && known.keySet === keySet && isDeepStrictEqual(known.content, content)
        ? known.authenticator
        : new JwtAuthenticator({ name, locations, spec: spec.jwt, defaultPlan: spec.defaultPlan, rules, keys, cache });
    editions.set(name, { authenticator, content, keySet });
    return authenticator;
  };

  const authenticators = new Map<string, Authenticator>();
  for (const resource of resources.Authenticator.values()) {
    const compiled = compile(resource);
    const fault = faultOf(resource);
    authenticators.set(
      resource.name,
      compiled && fault === undefined ? compiled : brokenAuthenticator(resource, fault ?? ''),
    );
  }
  return { authenticators, remoteKeySets, cache, editions };
}
