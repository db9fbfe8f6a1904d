import { Denial } from '../common/denial.js';

const MAX_PATH_LENGTH = 8192;
const MAX_SEGMENTS = 256;

export type Segments = readonly string[];

export interface Path {
  /** The path, percent-decoded once. */
  readonly text: string;
  /** Each way in which an upstream server might split the path into segments. Most paths have only one. */
  readonly interpretations: readonly Segments[];
}

/** Matches the paths that all servers read alike, which need no decoding or further checks. */
const PLAIN = /^(?:\/[\w~:@!$&'()*+,=-][\w~:@!$&'()*+,=.-]*)*\/?$/;
/** Matches a `.` or `..` segment, including one that only a server that decodes twice would find. */
const DOT_SEGMENT = /(?:[/\\]|%2f|%5c)(?:\.|%2e){1,2}(?:$|[/\\;]|%2f|%5c|%3b)/i;

const DOTS = new Denial('ambiguous_path', 'the path has a dot segment');

function split(path: string): string[] {
  // This loop is several times as fast as `String.split`.
  const segments: string[] = [];
  for (let start = 1, end: number; start < path.length; start = end + 1) {
    end = path.indexOf('/', start);
    if (end < 0) end = path.length;
    segments.push(path.slice(start, end));
  }
  return segments;
}

function withoutParameters(segment: string): string {
  return segment.replace(/;.*/s, '');
}

/** Servers differ on `;` parameters, encoded slashes, backslashes and empty segments. This tries each combination. */
function interpretationsOf(raw: string): Segments[] {
  const rewrites: ((path: string) => string)[][] = [
    [(path) => path.replace(/;[^/]*/g, '')],
    [(path) => path.replace(/%2f/gi, '/')],
    [(path) => path.replaceAll('\\', '/'), (path) => path.replace(/\\|%5c/gi, '/')],
  ];
  const spellings = rewrites.reduce(
    (paths, options) => new Set([...paths].flatMap((path) => [path, ...options.map((rewrite) => rewrite(path))])),
    new Set([raw]),
  );
  const interpretations = [...spellings]
    .map((path) => split(path).map(decodeURIComponent))
    .flatMap((segments) => [segments, segments.map(withoutParameters)])
    .flatMap((segments) => [segments, segments.filter(Boolean)]);
  return [...new Map(interpretations.map((segments) => [JSON.stringify(segments), segments])).values()];
}

/** `raw` is the target without its query. */
export function readPath(raw: string): Path | Denial {
  if (!raw.startsWith('/')) return new Denial('invalid_request', 'the path must start with "/"');
  if (raw.length > MAX_PATH_LENGTH) return new Denial('invalid_request', 'the path is longer than 8 KB');
  const path = PLAIN.test(raw) ? { text: raw, interpretations: [split(raw)] } : readUnusualPath(raw);
  if (path instanceof Denial || path.interpretations.every(({ length }) => length <= MAX_SEGMENTS)) return path;
  return new Denial('invalid_request', `the path has more than ${MAX_SEGMENTS} segments`);
}

function readUnusualPath(raw: string): Path | Denial {
  let text: string;
  try {
    text = decodeURIComponent(raw);
  } catch {
    return new Denial('invalid_request', 'the path has a percent-encoding that is malformed or not UTF-8');
  }
  if (/\p{Cc}/u.test(text)) return new Denial('invalid_request', 'the path has a control character');
  if (raw.includes('#')) return new Denial('ambiguous_path', 'the path has a fragment');
  return DOT_SEGMENT.test(text) ? DOTS : { text, interpretations: interpretationsOf(raw) };
}
