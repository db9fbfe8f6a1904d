import type { CredentialLocation } from '../../config/schema/authenticator.js';
import { isRecord } from '../../config/schema/walk.js';
import type { Authenticator } from '../authenticator.js';

export function checksBinding({ proofOfPossession = 'Ignore' }: Authenticator): boolean {
  return proofOfPossession !== 'Ignore';
}

export function takesDpop({ scheme }: CredentialLocation): boolean {
  return scheme?.toLowerCase() === 'dpop';
}

export function isDpopLocation(location: CredentialLocation): boolean {
  return location.header === 'authorization' && takesDpop(location);
}

export function isBearerLocation({ header, scheme }: CredentialLocation): boolean {
  return header === 'authorization' && scheme?.toLowerCase() === 'bearer';
}

/**
 * With `proofOfPossession` on, `Authorization: Bearer` also takes the DPoP scheme. This reads the raw spec, so that a
 * broken Authenticator still refuses the tokens that are meant for it.
 */
export function withDpopScheme(locations: CredentialLocation[], rawSpec: unknown): CredentialLocation[] {
  const isOn = (kind: unknown): boolean => isRecord(kind) && (kind.proofOfPossession ?? 'Ignore') !== 'Ignore';
  if (!isRecord(rawSpec) || !Object.values(rawSpec).some(isOn)) return locations;
  if (locations.some(isDpopLocation)) return locations;
  return locations.flatMap((location) =>
    isBearerLocation(location) ? [location, { ...location, scheme: 'DPoP' }] : [location],
  );
}
