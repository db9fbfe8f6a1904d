import type { Authenticator } from '../authn/authenticator.js';
import type { Resource } from '../config/resources.js';
import type { CredentialLocation } from '../config/schema/authenticator.js';

function describePlace({ header, scheme, basicAuth, cookie, query, bodyField }: CredentialLocation): string {
  if (basicAuth !== undefined) return `the Basic ${basicAuth.toLowerCase()} in the ${header} header`;
  if (header !== undefined) return `the ${header} header${scheme ? ` after "${scheme.toLowerCase()}"` : ''}`;
  if (cookie !== undefined) return `the cookie "${cookie}"`;
  return query === undefined ? `the body field "${bodyField}"` : `the query parameter "${query}"`;
}

/**
 * Reports two remote authenticators that read one place, since one's provider would get the other's tokens. A route's
 * authenticators are those that all its policies list, so it is enough to look at each policy alone.
 */
export function reportRemoteRivals(
  { spec, context }: Resource<'AdmissionPolicy'>,
  authenticators: ReadonlyMap<string, Authenticator>,
): void {
  const readers = new Map<string, string>();
  spec?.authenticators?.forEach((name, i) => {
    const { isRemote, locations = [] } = authenticators.get(name) ?? {};
    if (!isRemote) return;
    const places = locations.map(describePlace);
    const shared = places.find((place) => (readers.get(place) ?? name) !== name);
    if (shared !== undefined) {
      const cause = `"${readers.get(shared)}" and "${name}" both send what is in ${shared} to a provider`;
      context
        .at('authenticators', i)
        .report(`${cause}, so one would get the other's tokens; give them different credentials or routes`);
    }
    for (const place of places) if (!readers.has(place)) readers.set(place, name);
  });
}
