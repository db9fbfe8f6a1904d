import { isIPv6 } from 'node:net';
import { celFunc, celMethod, CelScalar, listType, mapType, type CelFunc, type CelInput } from '@bufbuild/cel';
import { getOrCreate } from '../common/collections.js';
import { spend } from './work-budget.js';

// Kubernetes gives the parts of a URL as they were written. Node's `URL` would drop a default port, resolve `..` and
// repair what is not valid, so a pasted rule would change its meaning. Here a URL is plain text, like a CIDR range.

const { BOOL, DYN, STRING } = CelScalar;
const PARTS = /^(?:([a-z][a-z\d+.-]*):)?(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?/i;
const HOST = /^(?:\[([\da-f:.]{2,45})\]|([\w.~!$&'()*+,;=\u0080-\uffff-]*))(?::(\d*))?$/i;
const USER = /^[\w.~!$&'()*+,;=:%@-]*$/;
const CONTROL_CHARACTER = /[^ -~\u0080-\uffff]/;
const BAD_ESCAPE = /%(?![\da-f]{2})/i;

interface Url {
  readonly scheme: string;
  readonly host: string;
  readonly hostname: string;
  readonly port: string;
  readonly path: string;
  readonly query: string;
}

/** Takes an absolute URL or an absolute path. */
function parseUrl(text: string): Url | undefined {
  spend(2 + text.length / 32);
  const [, scheme = '', authority = '', path = '', query = ''] = PARTS.exec(text) ?? [];
  if (CONTROL_CHARACTER.test(text) || (scheme === '' && !text.startsWith('/'))) return undefined;
  // A browser reads a backslash as a slash, and would take `/\example.com` for a host.
  if (path.includes('\\') || BAD_ESCAPE.test(authority) || BAD_ESCAPE.test(path)) return undefined;
  const hostStart = authority.lastIndexOf('@') + 1;
  const [host, ipv6, name = '', port = ''] = HOST.exec(authority.slice(hostStart)) ?? [];
  if (host === undefined || !USER.test(authority.slice(0, hostStart)) || (ipv6 && !isIPv6(ipv6))) return undefined;
  return { scheme: scheme.toLowerCase(), host, hostname: ipv6 ?? name, port, path: path[0] === '/' ? path : '', query };
}

function urlOf(text: string, name: string): Url {
  const url = parseUrl(text);
  if (url === undefined) throw new Error(`cannot apply ${name} to text that is not a URL`);
  return url;
}

/** A path that is escaped already stays as it is. Any other is decoded, and escaped anew. */
function escapedPath({ path }: Url): string {
  if (!/[^\w.~!$&'()*+,;=:@[\]%/-]/.test(path)) return path;
  spend(Buffer.byteLength(path) / 2);
  const hex = (byte: string): string => byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0');
  return Buffer.from(path)
    .toString('latin1')
    .replace(/%([\da-f]{2})/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)))
    .replace(/[^\w.~$&+,/:;=@-]/g, (byte) => `%${hex(byte)}`);
}

function parameters({ query }: Url): Map<string, string[]> {
  spend(query.length / 4);
  const values = new Map<string, string[]>();
  for (const [name, value] of new URLSearchParams(`?${query}`)) getOrCreate(values, name, () => []).push(value);
  return values;
}

function getter(name: string, result: CelFunc['result'], read: (url: Url) => CelInput): CelFunc {
  return celMethod(name, STRING, [], result, function () {
    return read(urlOf(this, name));
  });
}

/** Kubernetes' URL library. Each function charges its own work to the budget. */
export const urlFunctions: CelFunc[] = [
  celFunc('isURL', [STRING], BOOL, (text) => parseUrl(text) !== undefined),
  celFunc('url', [STRING], STRING, (text) => {
    urlOf(text, 'url');
    return text;
  }),
  getter('getScheme', STRING, ({ scheme }) => scheme),
  getter('getHost', STRING, ({ host }) => host),
  getter('getHostname', STRING, ({ hostname }) => hostname),
  getter('getPort', STRING, ({ port }) => port),
  getter('getEscapedPath', STRING, escapedPath),
  getter('getQuery', mapType(STRING, listType(DYN)), parameters),
];
