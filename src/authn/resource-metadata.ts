import type { ResourceMetadataSpec } from '../config/schema/resource-metadata.js';
import type { Request } from '../http/request.js';

export const WELL_KNOWN_PATH = '/.well-known/oauth-protected-resource';

/** An Authenticator's `resourceMetadata`, with its URL taken apart for comparing with requests. */
export interface ResourceMetadata extends ResourceMetadataSpec {
  /** Where clients fetch the document. */
  readonly documentUrl: string;
  /** The host with its port, unless that is the scheme's default. */
  readonly authority: string;
  readonly host: string;
  /** The resource's path, decoded, with no slash at its end. */
  readonly path: string;
}

export function compileResourceMetadata(spec: ResourceMetadataSpec): ResourceMetadata {
  const { origin, host, hostname, pathname } = new URL(spec.resource);
  return {
    ...spec,
    // RFC 9728 puts the well-known part between the host and the resource's path.
    documentUrl: origin + WELL_KNOWN_PATH + (pathname === '/' ? '' : pathname),
    authority: host,
    host: hostname.replace(/\.$/, ''),
    path: decodeURIComponent(pathname).replace(/\/$/, ''),
  };
}

/** Gives 2 if the request is for the resource's host and port, 1 if only the host is the same, and else 0. */
export function hostFit({ authority, host }: ResourceMetadata, request: Request): number {
  if (host !== request.host) return 0;
  return authority === request.raw.host.toLowerCase() ? 2 : 1;
}

function pathFit({ path }: ResourceMetadata, request: Request): number {
  return `${request.path.text}/`.startsWith(`${path}/`) ? path.length : -1;
}

/**
 * Gives what to append to a Bearer challenge, which is empty if no authenticator has a document. Of several, it names
 * the resource nearest to the request, because a client rejects the document of any other.
 */
export function resourceMetadataParameter(
  candidates: readonly { readonly resourceMetadata?: ResourceMetadata }[],
  request: Request | undefined,
): string {
  const all = candidates.flatMap(({ resourceMetadata }) => resourceMetadata ?? []);
  if (request)
    all.sort((a, b) => hostFit(b, request) - hostFit(a, request) || pathFit(b, request) - pathFit(a, request));
  return all[0] ? `, resource_metadata="${all[0].documentUrl}"` : '';
}
