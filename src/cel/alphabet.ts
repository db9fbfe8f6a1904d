import { spendOnce, type Priced } from './work-budget.js';

/** What `^`, `$` and `\b` need to know of a character. `END` stands for either end of the text. */
export const [END, NEWLINE, WORD, OTHER] = [0, 1, 2, 3] as const;
export type Kind = 0 | 1 | 2 | 3;

/** Characters that one pattern cannot tell apart. */
export interface CharacterClass {
  readonly id: number;
  readonly kind: Kind;
  readonly example: number;
}

/** An instruction of RE2 that takes a character: one rune, or ranges of them. */
interface CharacterTest {
  readonly runes: readonly number[];
  /** Not 0 if letter case is ignored. */
  readonly arg: number;
  matchRune(codePoint: number): boolean;
}

const ASCII_SIZE = 128;

function kindOf(codePoint: number): Kind {
  if (codePoint === 0x0a) return NEWLINE;
  return codePoint < ASCII_SIZE && /\w/.test(String.fromCharCode(codePoint)) ? WORD : OTHER;
}

/** Sorts characters into a pattern's classes, so that prose in any script needs only a few transitions. */
export class Alphabet {
  readonly end: CharacterClass = { id: 0, kind: END, example: 0 };
  private readonly literals = new Set<number>();
  private readonly tests: readonly CharacterTest[];
  private readonly classes = new Map<string, CharacterClass>();
  /** These are too few to need a price. */
  private readonly ascii = new Array<CharacterClass | undefined>(ASCII_SIZE).fill(undefined);
  private readonly others = new Map<number, Priced & { readonly characterClass: CharacterClass }>();

  constructor(instructions: readonly CharacterTest[]) {
    const tests = new Map<string, CharacterTest>();
    // A counted repeat gives many instructions with one list of runes, which can be long.
    const seen = new Set<readonly number[]>();
    for (const test of instructions) {
      const { runes, arg } = test;
      if (runes.length === 1 && arg === 0) this.literals.add(runes[0] ?? 0);
      else if (runes.length === 1 || !seen.has(runes)) tests.set(runes.join(), test);
      seen.add(runes);
    }
    this.tests = [...tests.values()];
  }

  /** What it took to sort the characters that are kept, in units of work. */
  get weight(): number {
    return this.others.size * this.sortingCost;
  }

  private get sortingCost(): number {
    return 1 + this.tests.length / 16;
  }

  classOf(codePoint: number): CharacterClass {
    if (codePoint < ASCII_SIZE) return (this.ascii[codePoint] ??= this.sort(codePoint));
    let entry = this.others.get(codePoint);
    if (entry === undefined) {
      entry = { characterClass: this.sort(codePoint), cost: this.sortingCost, paidIn: 0 };
      this.others.set(codePoint, entry);
    }
    spendOnce(entry);
    return entry.characterClass;
  }

  private sort(codePoint: number): CharacterClass {
    const kind = kindOf(codePoint);
    let key = `${kind}:${this.literals.has(codePoint) ? codePoint : ''}`;
    this.tests.forEach((test, i) => {
      if (test.matchRune(codePoint)) key += `,${i}`;
    });
    let found = this.classes.get(key);
    if (found === undefined) this.classes.set(key, (found = { id: this.classes.size + 1, kind, example: codePoint }));
    return found;
  }
}
