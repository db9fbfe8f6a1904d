import type { FieldPath } from '../config/document.js';
import type { MatchEntrySpec } from '../config/schema/match.js';

// Finds parameters and wildcards in other routers' syntax. Tollgate reads them as plain text, so they match nothing
// real.

export type Finding = readonly [path: FieldPath, message: string];

/** These OData segments look like parameters, but are meant literally. */
const ODATA = /^\$(metadata|batch|count|value|ref|entity|all|query|each)$/;
const NAME = '[A-Za-z_][\\w-]*';

/** How Express, Flask, Next.js, Remix and Go's tools write "the rest of the path". */
const REST = new RegExp(
  String.raw`^(:${NAME}\+|:${NAME}\(\.\+\)|<path:${NAME}>|<${NAME}(:path|\.\.)>|\[\[?\.\.\.${NAME}\]\]?|\.\+|\(\.\+\)|\$|\.\.\.)$`,
);
/** How other routers write a parameter that fills its segment. Each pattern captures the name in its first group. */
const PARAMETERS = [
  String.raw`^\(?:(\w+)(\(.*\)|<.*>)?[()]?$`,
  String.raw`^<(?:\w+(?:\(.*\))?:)(${NAME})>$`,
  String.raw`^<(${NAME})>$`,
  String.raw`^\[\[?(\w+|[A-Za-z]{2,}(?:-[A-Za-z]{2,})+)(?:=\w+)?\]\]?$`,
  String.raw`^\(?\$(${NAME})\)?$`,
].map((source) => new RegExp(source));
/** A colon after a word is a custom method, as in `things:search`, so only one after a separator counts. */
const PARTIAL_PARAMETER = /(^|[-._@~(]):[A-Za-z_]|<.+>|^\$[A-Za-z_]/;
/** Parentheses after a word are a key in OData, and a plus is part of names such as `c++`. */
const EXPRESSION = /[[\]|^]|\.\+|\$$|^\(|^[^(]*\)|\([^)]*$|^\+$/;

/** Says what the segment would mean to another router, and what to write in its place. */
function readElsewhere(segment: string): [meaning: string, advice: string] | undefined {
  if (ODATA.test(segment)) return undefined;
  if (REST.test(segment)) return ['a wildcard', 'write ** for any number of segments'];
  const name = PARAMETERS.map((pattern) => pattern.exec(segment)?.[1]).find(Boolean);
  if (name !== undefined) return ['a parameter', `write {${name.replaceAll('-', '_').replace(/^\d/, 'p$&')}}`];
  if (PARTIAL_PARAMETER.test(segment))
    return ['a parameter', 'write {name} for the whole segment, or for a part as in {id}.json'];
  if (EXPRESSION.test(segment)) return ['a pattern', 'write {name} or * for any one segment, or list each path'];
  return /[, ]$/.test(segment) ? ['the end of a path', 'give each path as an item of the list'] : undefined;
}

function percentEncoded(segment: string): string {
  return segment.replace(
    /[:<>[\]()$|^+, ]|\.(?=\.\.$)/g,
    (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

function aboutPath(path: string): string[] {
  return path.split('/').flatMap((segment) => {
    const [meaning, advice] = readElsewhere(segment) ?? [];
    if (meaning === undefined) return [];
    return `"${segment}" is plain text here, not ${meaning}; ${advice}. If the text is meant, write ${percentEncoded(segment)}`;
  });
}

function aboutHost(host: string): string[] {
  if (host === '_' || host === '_default_')
    return [`"${host}" is a plain name here, not every host; write "*", or leave out hosts`];
  const isBracketedName = host.startsWith('[') && !host.includes(':');
  return isBracketedName ? [`"${host}" matches no host: brackets are for an IPv6 address`] : [];
}

function aboutMethod(method: string): string[] {
  return ['ANY', 'ALL'].includes(method)
    ? [`"${method}" is a plain name here, not every method; leave out methods`]
    : [];
}

/** Checks the entries of a policy's `match` or `exclude`, which `field` names. */
export function foreignSpellings(field: string, entries: readonly MatchEntrySpec[] = []): Finding[] {
  return entries.flatMap((entry, i) => {
    const about = (part: 'hosts' | 'paths' | 'methods', messagesOf: (text: string) => string[]): Finding[] =>
      (entry[part] ?? []).flatMap((text, j) =>
        messagesOf(text).map((message): Finding => [[field, i, part, j], message]),
      );
    return [...about('hosts', aboutHost), ...about('paths', aboutPath), ...about('methods', aboutMethod)];
  });
}
