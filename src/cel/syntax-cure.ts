const STRING_OR_COMMENT = /'(\\.|[^'\\])*'|"(\\.|[^"\\])*"|\/\/.*/g;
const SYNTAX_ERROR = 'not valid CEL';

/** The habits of other languages, each with what CEL wants in its place. */
const SLIPS: readonly (readonly [RegExp, string])[] = [
  [/(?<![.\w])and\b/i, 'write && for "and"'],
  [/(?<![.\w])or\b/i, 'write || for "or"'],
  [/(?<![.\w])not\s+in\b/i, 'write !(a in b) for "a not in b"'],
  [/(?<![.\w])not\b(?!\s+in\b)/i, 'write !(…) for "not"'],
  [/(?<![=!<>])=(?![=~<>])/, 'write == to compare'],
  [/[=!]==/, 'write == or != to compare'],
  [/<>/, 'write != for "<>"'],
  [/=<|=>\s*\d/, 'write <= or >= to compare'],
  [/[=!]~/, "write text.matches('pattern') to match a pattern"],
  [/(?<!&)&(?!&)/, 'write && for "&"'],
  [/(?<!\|)\|(?!\|)/, 'write || for "|"'],
  [/[\w)\]']\s+(contains|startsWith|endsWith|matches)\s+'/, "call a function of text as in text.contains('a')"],
];

/** Matches `map.a-b`, which CEL reads as a subtraction. What is followed by a dot or a bracket may be meant as one. */
const HYPHENATED = /(\bhas\(\s*)?\b((?:request|response|identity|claims)(?:\.\w+)*)\.(\w+-[a-z][\w-]*)(?![\w.([-])/gi;

function cureForHyphen([, has, map = '', name = '']: RegExpMatchArray): string {
  const key = map.endsWith('.headers') ? name.toLowerCase() : name;
  return `a name with "-" needs quotes: write ${has ? `'${key}' in ${map}` : `${map}['${key}']`}`;
}

/** Adds the cure to the mistakes of an expression that does not compile, if it has one of the common slips. */
export function withCures(source: string, mistakes: readonly string[]): readonly string[] {
  const code = source.replace(STRING_OR_COMMENT, "''");
  const hyphenated = [...code.matchAll(HYPHENATED)];
  const [first = ''] = mistakes;
  if (first.startsWith(SYNTAX_ERROR)) {
    const cures = SLIPS.flatMap(([slip, cure]) => (slip.test(code) ? cure : []));
    return [[first, ...new Set([...cures, ...hyphenated.map(cureForHyphen)])].join('; '), ...mistakes.slice(1)];
  }
  const reworded = mistakes.map((mistake) => {
    if (mistake.startsWith('unknown function "not"')) return 'unknown function "not"; write !(…)';
    const unknown = /^unknown variable "(\w+)"/.exec(mistake)?.[1] ?? '';
    const match = hyphenated.find(([, , , name]) => name?.split('-').slice(1).includes(unknown));
    return match ? cureForHyphen(match) : mistake;
  });
  return [...new Set(reworded)];
}
