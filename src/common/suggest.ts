import { distance } from 'fastest-levenshtein';

/** Gives ` (did you mean "x"?)` if one of the known words is close to the given one, and otherwise empty text. */
export function didYouMean(given: string, known: Iterable<string>): string {
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(given.length / 3)) + 1;
  for (const word of known) {
    const apart = distance(given.toLowerCase(), word.toLowerCase());
    if (apart < bestDistance && apart < word.length) [best, bestDistance] = [word, apart];
  }
  return best === undefined ? '' : ` (did you mean "${best}"?)`;
}
