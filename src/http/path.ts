import { Denial } from '../common/denial.js';

const MAX_PATH_LENGTH = 8192;
const MAX_SEGMENTS = 256;

export type Segments = readonly string[];

export interface Path {
  /** Decoded once. */
  readonly text: string;
  /** Each way in which a server might split it. Most paths have one. */
  readonly readings: readonly Segments[];
}

/** Anything but these needs a closer look. */
const PLAIN = /^(?:\/[\w~:@!$&'()*+,=-][\w~:@!$&'()*+,=.-]*)*\/?$/;
/** One or two dots between separators, also where a server that decodes twice would find them. */
const DOT_SEGMENT = /(?:[/\\]|%2f|%5c)(?:\.|%2e){1,2}(?:$|[/\\;]|%2f|%5c|%3b)/i;

const DOTS = new Denial('ambiguous_path', 'the path has a dot segment');

function split(path: string): string[] {
  // By hand, because `String.split` takes several times as long.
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

/** Each point on which servers differ doubles or triples the spellings, but only where the path raises it. */
function readingsOf(raw: string): Segments[] {
  const rewrites: ((path: string) => string)[][] = [
    [(path) => path.replace(/;[^/]*/g, '')],
    [(path) => path.replace(/%2f/gi, '/')],
    [(path) => path.replaceAll('\\', '/'), (path) => path.replace(/\\|%5c/gi, '/')],
  ];
  const spellings = rewrites.reduce(
    (paths, options) => new Set([...paths].flatMap((path) => [path, ...options.map((rewrite) => rewrite(path))])),
    new Set([raw]),
  );
  const readings = [...spellings]
    .map((path) => split(path).map(decodeURIComponent))
    .flatMap((segments) => [segments, segments.map(withoutParameters)])
    .flatMap((segments) => [segments, segments.filter(Boolean)]);
  return [...new Map(readings.map((segments) => [JSON.stringify(segments), segments])).values()];
}

/** `raw` is the target without its query. */
export function readPath(raw: string): Path | Denial {
  if (!raw.startsWith('/')) return new Denial('invalid_request', 'the path must start with "/"');
  if (raw.length > MAX_PATH_LENGTH) return new Denial('invalid_request', 'the path is longer than 8 KB');
  const path = PLAIN.test(raw) ? { text: raw, readings: [split(raw)] } : readUnusualPath(raw);
  if (path instanceof Denial || path.readings.every(({ length }) => length <= MAX_SEGMENTS)) return path;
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
  return DOT_SEGMENT.test(text) ? DOTS : { text, readings: readingsOf(raw) };
}
