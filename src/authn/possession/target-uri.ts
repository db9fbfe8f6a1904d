import type { Request } from '../../http/request.js';

const HTTP_URL = /^https?:\/\/[^/\\@?#\s]+(?:[/?#]|$)/i;
const UNRESERVED = /[\w.~-]/;
/** Matches an escape, or a character that a URI cannot hold as it is. */
const NOT_CANONICAL = /%[0-9a-f]{2}|[^\w.~!$&'()*+,;=:@/%-]/giu;

/** Spells a path as RFC 3986 section 6.2.2 does. A reserved character and its escape, such as `%2F`, stay distinct. */
function canonicalPath(path: string): string {
  return path.replace(NOT_CANONICAL, (found) => {
    if (!found.startsWith('%')) return Buffer.from(found).toString('hex').toUpperCase().replace(/../g, '%$&');
    const character = String.fromCharCode(parseInt(found.slice(1), 16));
    return UNRESERVED.test(character) ? character : found.toUpperCase();
  });
}

function pathOf({ raw }: Request): string {
  return raw.target.split('?', 1)[0] ?? '';
}

function parseUrl(text: string): URL | undefined {
  return URL.canParse(text) ? new URL(text) : undefined;
}

/** The request's URL without its query, for a message. */
export function targetUriOf(request: Request): string {
  return `${request.raw.scheme}://${request.raw.host}${pathOf(request)}`;
}

/** Whether a proof's `htu` names this request. The query and fragment play no part. */
export function isTargetUri(htu: string, request: Request): boolean {
  const url = HTTP_URL.test(htu) ? parseUrl(htu) : undefined;
  if (url === undefined) return false;
  // A load balancer that ends TLS turns https into http, so only the reverse is a mismatch.
  if (url.protocol === 'http:' && request.raw.scheme.toLowerCase() === 'https') return false;
  // The client's scheme decides which port is the default. X-Forwarded-Host is not read, since a client can write it.
  if (parseUrl(`${url.protocol}//${request.raw.host}`)?.host !== url.host) return false;
  const signed = canonicalPath(url.pathname);
  const received = canonicalPath(pathOf(request));
  // Envoy's merge_slashes changes the path after the client has signed it.
  return signed === received || signed.replace(/\/{2,}/g, '/') === received;
}
