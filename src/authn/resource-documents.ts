import { byName, groupBy } from '../common/collections.js';
import type { Request } from '../http/request.js';
import type { Authenticator } from './authenticator.js';
import { PROOF_ALGORITHMS } from './possession/dpop-proof.js';
import { checksBinding, isBearerLocation, isDpopLocation } from './possession/locations.js';
import { hostFit, WELL_KNOWN_PATH, type ResourceMetadata } from './resource-metadata.js';

export interface DocumentAnswer {
  readonly status: number;
  readonly headers: readonly [name: string, value: string][];
  readonly body: string;
}

interface ResourceDocument {
  readonly metadata: ResourceMetadata;
  readonly authenticators: readonly Authenticator[];
  readonly answer: DocumentAnswer;
}

/** The document is public, and a client in a browser reads it from another origin. */
const ANY_ORIGIN: [string, string] = ['access-control-allow-origin', '*'];
const PREFLIGHT: DocumentAnswer = {
  status: 204,
  headers: [ANY_ORIGIN, ['access-control-allow-methods', 'GET, HEAD'], ['access-control-allow-headers', '*']],
  body: '',
};
const METHODS = ['GET', 'HEAD', 'OPTIONS'];

/** Authenticators that name one resource, such as one for each issuer, share its document. */
function documentOf(metadata: ResourceMetadata, authenticators: readonly Authenticator[]): ResourceDocument {
  const all = authenticators.flatMap(({ resourceMetadata }) => resourceMetadata ?? []);
  const scopes = new Set(all.flatMap(({ scopesSupported = [] }) => scopesSupported));
  const takesBearer = authenticators.some(({ locations }) => locations?.some(isBearerLocation));
  const takesProofs = authenticators.some((each) => checksBinding(each) && each.locations?.some(isDpopLocation));
  const body = JSON.stringify({
    resource: metadata.resource,
    authorization_servers: [...new Set(all.flatMap(({ authorizationServers }) => authorizationServers))],
    scopes_supported: scopes.size > 0 ? [...scopes] : undefined,
    bearer_methods_supported: takesBearer ? ['header'] : undefined,
    dpop_signing_alg_values_supported: takesProofs ? PROOF_ALGORITHMS : undefined,
  });
  const headers: DocumentAnswer['headers'] = [['content-type', 'application/json'], ANY_ORIGIN];
  return { metadata, authenticators, answer: { status: 200, headers, body } };
}

/** The RFC 9728 documents of one configuration. */
export class ResourceDocuments {
  private readonly byPath: ReadonlyMap<string, readonly ResourceDocument[]>;

  constructor(authenticators: Iterable<Authenticator>) {
    const byResource = groupBy([...authenticators].sort(byName), (each) => each.resourceMetadata?.resource ?? '');
    const documents = [...byResource.values()].flatMap((group) => {
      const metadata = group[0]?.resourceMetadata;
      return metadata ? [documentOf(metadata, group)] : [];
    });
    this.byPath = groupBy(documents, ({ metadata }) => WELL_KNOWN_PATH + metadata.path);
  }

  /**
   * Answers a request for a document. `accepted` holds the authenticators that the request's policies accept, and is
   * `undefined` if no policy would admit it. A host that is not the resource's keeps the path if its policies accept
   * only others, because its upstream may have a document of its own.
   */
  answerTo(request: Request, accepted: readonly Authenticator[] | undefined): DocumentAnswer | undefined {
    if (this.byPath.size === 0 || !METHODS.includes(request.method)) return undefined;
    const document = this.byPath
      .get(request.path.text.replace(/\/$/, ''))
      ?.toSorted((a, b) => hostFit(b.metadata, request) - hostFit(a.metadata, request))
      .find(
        ({ metadata, authenticators }) =>
          hostFit(metadata, request) > 0 || (accepted?.some((each) => authenticators.includes(each)) ?? true),
      );
    return document && (request.method === 'OPTIONS' ? PREFLIGHT : document.answer);
  }
}
