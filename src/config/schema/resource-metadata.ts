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
    resource: url('https://mcp.example.com/mcp').describe('The URL by which clients reach the protected resource.'),
    authorizationServers: z
      .array(url('https://id.example.com/'))
      .min(1)
      .describe('The issuer URLs of the servers at which clients log in.'),
    scopesSupported: z
      .array(z.string().regex(SCOPE, 'must be one scope, in ASCII, with no space, quote or backslash'))
      .min(1)
      .optional()
      .describe('The scopes that a client asks for if the challenge names none.'),
  })
  .describe('Serve the RFC 9728 document that tells clients where to log in, and name it in each challenge.');
export type ResourceMetadataSpec = z.output<typeof resourceMetadata>;
