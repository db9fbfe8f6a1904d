/** Where something stands in what the user gave. */
export interface Place {
  readonly file: string;
  readonly line?: number | undefined;
  /** The entry of a ConfigMap and the line in it, if that line is none of the outer file's own. */
  readonly within?: string | undefined;
}

/** One of the peer's files: from disk, from standard input, or an entry of a ConfigMap. */
export interface Source {
  /** The path, or the entry's key. */
  readonly name: string;
  readonly text: string;
  /** Takes an offset in `text`. */
  placeAt(offset: number): Place;
}

export function formatPlace({ file, line, within }: Place): string {
  return `${file}${line === undefined ? '' : `:${line}`}${within === undefined ? '' : ` (${within})`}`;
}

/** Gives a function from an offset in the text to its line, counted from 1. */
export function lineFinder(text: string): (offset: number) => number {
  const starts = [0, ...Array.from(text.matchAll(/\r\n?|\n/g), (match) => match.index + match[0].length)];
  return (offset) => {
    let [low, high] = [0, starts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((starts[middle] ?? Infinity) <= offset) low = middle;
      else high = middle;
    }
    return low + 1;
  };
}

export function sourceOf(file: string, text: string): Source {
  const lineAt = lineFinder(text);
  return { name: file, text, placeAt: (offset) => ({ file, line: lineAt(offset) }) };
}
