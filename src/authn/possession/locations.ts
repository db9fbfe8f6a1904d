import type { CredentialLocation } from '../../config/schema/authenticator.js';
import { isRecord } from '../../config/schema/walk.js';

export function takesDpop({ scheme }: CredentialLocation): boolean {
  return scheme?.toLowerCase() === 'dpop';
}

export function isBearerLocation({ header, scheme }: CredentialLocation): boolean {
  return header === 'authorization' && scheme?.toLowerCase() === 'bearer';
}

/**
 * With `proofOfPossession` on, `Authorization: Bearer` also takes the DPoP scheme. This reads the raw spec, so that a
 * broken Authenticator still refuses the tokens that are meant for it.
 */
export function withDpopScheme(locations: CredentialLocation[], rawSpec: unknown): CredentialLocation[] {
  const checksBinding = (kind: unknown): boolean => isRecord(kind) && (kind.proofOfPossession ?? 'Ignore') !== 'Ignore';
  if (!isRecord(rawSpec) || !Object.values(rawSpec).some(checksBinding)) return locations;
  if (locations.some((location) => location.header === 'authorization' && takesDpop(location))) return locations;
  return locations.flatMap((location) =>
    isBearerLocation(location) ? [location, { ...location, scheme: 'DPoP' }] : [location],
  );
}
