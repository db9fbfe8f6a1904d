import * as z from 'zod';

const MAX_URL_LENGTH = 2048;
/** RFC 3986's characters, without `?`, `#` and a user name. Such a URL needs no escaping in a challenge. */
const PLAIN_URL = /^https?:\/\/[\w.:[\]-]+(?:\/[\w.~:@!$&'()*+,;=%/-]*)?$/;
/** RFC 6749's scope-token. */
const SCOPE = /^[!#-[\]-~]+$/;

function isUrl(given: string): boolean {
  if (!PLAIN_URL.test(given) || !URL.canParse(given)) return false;
  try {
    // A request's path with one of these is refused or rewritten, so it could never name this URL's document.
    return !/\/\/|\/\.\.?(?:[/;]|$)|\p{Cc}/u.test(decodeURIComponent(given.replace(/^https?:\/\//, '')));
  } catch {
    return false;
  }
}

function url(example: string): z.ZodString {
  const form = `a URL such as ${example}: in ASCII, with no user name, query, fragment, dot segment or empty segment`;
  return z.string().max(MAX_URL_LENGTH).refine(isUrl, `must be ${form}`);
}

export const resourceMetadata = z
  .strictObject({
    resource: url('https://mcp.example.com/mcp').describe(
      'Clients reach the protected resource at this URL, which has no query or fragment.',
    ),
    authorizationServers: z
      .array(url('https://id.example.com/'))
      .min(1)
      .describe('Clients log in at the servers with these issuer URLs.'),
    scopesSupported: z
      .array(z.string().regex(SCOPE, 'must be one scope, in ASCII, with no space, quote or backslash'))
      .min(1)
      .optional()
      .describe('A client asks for these scopes if the `WWW-Authenticate` challenge names none.'),
  })
  .describe(
    'Tollgate serves the RFC 9728 document that tells clients where to log in, and names it in each ' +
      'challenge. It does not work in HTTP mode.',
  );
export type ResourceMetadataSpec = z.output<typeof resourceMetadata>;
