import { isDeepStrictEqual } from 'node:util';
import { policyError } from '../common/denial.js';
import { whyBroken, type Resource, type Resources } from '../config/resources.js';
import { credentialLocations, KIND_NAMES, type CredentialLocation } from '../config/schema/authenticator.js';
import { isRecord } from '../config/schema/walk.js';
import { AFFINITY, type Authenticator } from './authenticator.js';
import { TokenCache } from './jwt/token-cache.js';
import type { KeySets } from './keys/key-sets.js';
import type { RemoteKeySet } from './keys/remote-key-set.js';
import { kindOf } from './kinds.js';
import { withDpopScheme } from './possession/locations.js';
import { compileResourceMetadata } from './resource-metadata.js';

/** An authenticator with everything that it was compiled from, so that a reload can tell whether it has changed. */
interface Reusable {
  readonly authenticator: Authenticator;
  readonly specAndSecrets: unknown;
  readonly keySet: RemoteKeySet | undefined;
}

export interface CompiledAuthenticators {
  readonly authenticators: ReadonlyMap<string, Authenticator>;
  /** The caller passes these to `KeySets.run` when the configuration takes effect. */
  readonly remoteKeySets: readonly RemoteKeySet[];
  readonly cache: TokenCache;
  readonly reusable: ReadonlyMap<string, Reusable>;
}

function normalised(location: CredentialLocation): CredentialLocation {
  const header = location.header?.toLowerCase();
  return location.basicAuth
    ? { ...location, header: header ?? 'authorization', scheme: 'Basic' }
    : { ...location, header };
}

/** The raw spec shows what was written: it has no defaults, and a broken resource has one too. */
function hasField({ rawSpec }: Resource<'Authenticator'>, field: string): boolean {
  return isRecord(rawSpec) && rawSpec[field] !== undefined;
}

function refuseTokenFields(resource: Resource<'Authenticator'>): void {
  for (const field of ['credentials', 'resourceMetadata'].filter((each) => hasField(resource, each)))
    resource.context.at(field).report('cannot go with clientCertificate, which reads only the TLS connection');
}

function locationsOf(resource: Resource<'Authenticator'>): CredentialLocation[] | undefined {
  if (KIND_NAMES.every((kind) => hasField(resource, kind) === (kind === 'clientCertificate'))) return [];
  const { rawSpec } = resource;
  const locations = isRecord(rawSpec) ? credentialLocations.safeParse(rawSpec.credentials).data : undefined;
  return locations && withDpopScheme(locations.map(normalised), rawSpec);
}

/** Replaces an Authenticator that has mistakes, and refuses every credential that may be meant for it. */
function brokenAuthenticator(resource: Resource<'Authenticator'>, fault: string): Authenticator {
  const denial = policyError(fault);
  return {
    name: resource.name,
    locations: locationsOf(resource),
    peer: hasField(resource, 'clientCertificate') ? { accepts: () => true, check: () => denial } : undefined,
    affinity: () => AFFINITY.unknown,
    authenticate: () => denial,
    standIn: () => denial,
  };
}

/**
 * An authenticator whose spec, secrets and key set are the same as in `earlier` is reused, so the tokens that it
 * verified stay cached.
 */
export function compileAuthenticators(
  resources: Resources,
  keySets: KeySets,
  earlier?: CompiledAuthenticators,
): CompiledAuthenticators {
  const cache = earlier?.cache ?? new TokenCache();
  const reusable = new Map<string, Reusable>();
  const remoteKeySets: RemoteKeySet[] = [];

  const compile = (resource: Resource<'Authenticator'>): Authenticator | undefined => {
    const { name, spec, context } = resource;
    const locations = locationsOf(resource) ?? [];
    if (spec === undefined) return undefined;
    if (spec.clientCertificate) refuseTokenFields(resource);
    const kind = kindOf(spec);
    const input = { name, locations, defaultPlan: spec.defaultPlan, context: context.at(kind.field), keySets, cache };
    const { authenticator: fresh, keySet, readSecrets } = kind.compile(input);
    if (whyBroken(resource) !== undefined) return undefined;
    if (keySet) remoteKeySets.push(keySet);
    if (spec.resourceMetadata)
      Object.assign(fresh, { resourceMetadata: compileResourceMetadata(spec.resourceMetadata) });

    const specAndSecrets = [spec, readSecrets?.()];
    const previous = earlier?.reusable.get(name);
    const isUnchanged =
      previous && previous.keySet === keySet && isDeepStrictEqual(previous.specAndSecrets, specAndSecrets);
    const authenticator = isUnchanged ? previous.authenticator : fresh;
    reusable.set(name, { authenticator, specAndSecrets, keySet });
    return authenticator;
  };

  const authenticators = new Map<string, Authenticator>();
  for (const resource of resources.Authenticator.values()) {
    const compiled = compile(resource);
    const fault = whyBroken(resource);
    authenticators.set(
      resource.name,
      compiled && fault === undefined ? compiled : brokenAuthenticator(resource, fault ?? ''),
    );
  }
  return { authenticators, remoteKeySets, cache, reusable };
}
