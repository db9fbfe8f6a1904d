import type { JwtAlgorithm } from '../../config/schema/authenticator.js';
import { valueAt } from '../../config/schema/walk.js';
import { fetchDocument, isLoopback } from './fetch-document.js';

const WELL_KNOWN = '/.well-known/openid-configuration';

/** Every setting that affects the fetching of a key set. A reload keeps a key set whose settings are unchanged. */
export interface KeyServer {
  readonly authenticator: string;
  readonly kind: 'discovery' | 'jwksUrl';
  readonly url: string;
  readonly algorithms: readonly JwtAlgorithm[];
  /** Whether the Authenticator lists its `issuers`. If it does, the discovered issuer is not relied on. */
  readonly listsIssuers: boolean;
  readonly allowHttp: boolean;
  readonly ca: string | undefined;
  readonly refreshMs: number;
  readonly maxStaleMs: number;
}

export function urlProblem(
  text: string,
  allowHttp: boolean,
  exception = 'the host is loopback or keys.allowHttp is true',
): string | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url === undefined || !['https:', 'http:'].includes(url.protocol)) return 'must be an https:// URL';
  if (url.username || url.password) return 'must not hold a user or password';
  if (url.protocol === 'https:' || allowHttp || isLoopback(url)) return undefined;
  return `must be an https:// URL, unless ${exception}`;
}

function issuerOf(discoveryUrl: string): string {
  return discoveryUrl.endsWith(WELL_KNOWN) ? discoveryUrl.slice(0, -WELL_KNOWN.length) : discoveryUrl;
}

/** The issuers that a discovery URL may turn out to have: as given, then with its final slash added or dropped. */
export function likelyIssuers({ kind, url }: KeyServer): string[] | undefined {
  if (kind !== 'discovery') return undefined;
  const issuer = issuerOf(url);
  return [issuer, issuer.endsWith('/') ? issuer.slice(0, -1) : `${issuer}/`];
}

async function discover(server: KeyServer, stop: AbortSignal): Promise<{ issuer: string; jwksUrl: URL }> {
  const given = new URL(server.url);
  const url = new URL(given);
  if (!url.pathname.endsWith(WELL_KNOWN)) url.pathname = url.pathname.replace(/\/$/, '') + WELL_KNOWN;
  const document = await fetchDocument(url, server.ca, stop);
  const [issuer, jwksUri] = [valueAt(document, ['issuer']), valueAt(document, ['jwks_uri'])];
  if (typeof issuer !== 'string' || typeof jwksUri !== 'string')
    throw new Error('discovery gave no issuer or jwks_uri');
  if (!server.listsIssuers && !likelyIssuers(server)?.includes(issuer)) {
    throw new Error(`discovery names another issuer, ${issuer.slice(0, 200)}; if that is right, list it under issuers`);
  }
  const problem = urlProblem(jwksUri, server.allowHttp);
  if (problem) throw new Error(`the discovered jwks_uri ${problem}`);
  const jwksUrl = new URL(jwksUri);
  if (isLoopback(jwksUrl) && !isLoopback(given)) throw new Error('the discovered jwks_uri is on loopback');
  return { issuer, jwksUrl };
}

export async function fetchKeySet(
  server: KeyServer,
  stop: AbortSignal,
): Promise<{ issuer?: string; document: unknown }> {
  const { issuer, jwksUrl } =
    server.kind === 'discovery' ? await discover(server, stop) : { issuer: undefined, jwksUrl: new URL(server.url) };
  return { issuer, document: await fetchDocument(jwksUrl, server.ca, stop) };
}
