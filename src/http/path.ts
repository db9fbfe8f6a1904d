import { Denial } from '../common/denial.js';

const MAX_PATH_LENGTH = 8192;
const MAX_SEGMENTS = 256;

export type Segments = readonly string[];

export interface Interpretation {
  readonly segments: Segments;
  /** If this server splits the path at `%2F`, the segments of one that is otherwise the same but does not. */
  readonly slashAsData?: Segments;
}

export interface Path {
  /** The path, percent-decoded once. */
  readonly text: string;
  /** Each way in which an upstream server might split the path into segments. Most paths have only one. */
  readonly interpretations: readonly Interpretation[];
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
function interpretationsOf(raw: string): Interpretation[] {
  const spellings = new Set(
    [raw, raw.replace(/;[^/]*/g, '')].flatMap((path) => [
      path,
      path.replaceAll('\\', '/'),
      path.replace(/\\|%5c/gi, '/'),
    ]),
  );
  const interpretations = [...spellings].flatMap((path): Interpretation[] => {
    const asData = segmentationsOf(path);
    const withSlashes = path.replace(/%2f/gi, '/');
    const asSeparator = withSlashes === path ? [] : segmentationsOf(withSlashes);
    return [
      ...asData.map((segments) => ({ segments })),
      ...asSeparator.map((segments, i) => ({ segments, slashAsData: asData[i] })),
    ];
  });
  return [...new Map(interpretations.map((each) => [JSON.stringify(each), each])).values()];
}

/** Splits a path with and without its parameters and its empty segments, always in the same order. */
function segmentationsOf(path: string): Segments[] {
  const whole = split(path).map(decodeURIComponent);
  return [whole, whole.map(withoutParameters)].flatMap((segments) => [segments, segments.filter(Boolean)]);
}

/** `raw` is the target without its query. */
export function readPath(raw: string): Path | Denial {
  if (!raw.startsWith('/')) return new Denial('invalid_request', 'the path must start with "/"');
  if (raw.length > MAX_PATH_LENGTH) return new Denial('invalid_request', 'the path is longer than 8 KB');
  const path = PLAIN.test(raw) ? { text: raw, interpretations: [{ segments: split(raw) }] } : readUnusualPath(raw);
  if (path instanceof Denial || path.interpretations.every(({ segments }) => segments.length <= MAX_SEGMENTS))
    return path;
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
