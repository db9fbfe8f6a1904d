import type { Instruction } from './re2-internals.js';
import { spendOnce, type CachedWork } from './work-budget.js';

/** The kinds of character that `^`, `$` and `\b` tell apart. `END` stands for either end of the text. */
export const [END, NEWLINE, WORD, OTHER] = [0, 1, 2, 3] as const;
export type CharacterKind = 0 | 1 | 2 | 3;

/** Characters that one pattern cannot tell apart. */
export interface CharacterClass {
  readonly id: number;
  readonly kind: CharacterKind;
  readonly example: number;
}

const ASCII_SIZE = 128;

export function kindOf(codePoint: number): CharacterKind {
  if (codePoint === 0x0a) return NEWLINE;
  return codePoint < ASCII_SIZE && /\w/.test(String.fromCharCode(codePoint)) ? WORD : OTHER;
}

/** Sorts characters into a pattern's classes, so that prose in any script needs only a few transitions. */
export class Alphabet {
  readonly end: CharacterClass = { id: 0, kind: END, example: 0 };
  private readonly literals = new Set<number>();
  private readonly tests: readonly Instruction[];
  private readonly classes = new Map<string, CharacterClass>();
  /** The classes of ASCII characters are not charged to the work budget, since there are so few. */
  private readonly ascii = new Array<CharacterClass | undefined>(ASCII_SIZE).fill(undefined);
  private readonly others = new Map<number, CachedWork & { readonly characterClass: CharacterClass }>();

  constructor(instructions: readonly Instruction[]) {
    const tests = new Map<string, Instruction>();
    // A counted repeat such as `x{100}` gives many instructions that share one list of runes, which can be long.
    const seen = new Set<readonly number[]>();
    for (const test of instructions) {
      const { runes, arg } = test;
      if (runes.length === 1 && arg === 0) this.literals.add(runes[0] ?? 0);
      else if (runes.length === 1 || !seen.has(runes)) tests.set(runes.join(), test);
      seen.add(runes);
    }
    this.tests = [...tests.values()];
  }

  /** The units of work that it took to classify the cached characters. */
  get weight(): number {
    return this.others.size * this.classifyCost;
  }

  private get classifyCost(): number {
    return 1 + this.tests.length / 16;
  }

  classOf(codePoint: number): CharacterClass {
    if (codePoint < ASCII_SIZE) return (this.ascii[codePoint] ??= this.classify(codePoint));
    let entry = this.others.get(codePoint);
    if (entry === undefined) {
      entry = { characterClass: this.classify(codePoint), cost: this.classifyCost, paidIn: 0 };
      this.others.set(codePoint, entry);
    }
    spendOnce(entry);
    return entry.characterClass;
  }

  private classify(codePoint: number): CharacterClass {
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
