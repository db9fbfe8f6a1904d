import { itemAt } from '../common/collections.js';
import { END, kindOf } from './alphabet.js';
import { conditionsBetween } from './automaton.js';
import { ALT, ALT_MATCH, CAPTURE, EMPTY_WIDTH, FAIL, MATCH, NOP, type Program } from './re2-internals.js';
import { spend } from './work-budget.js';

/** The cost of visiting one instruction at one position of the text. */
const STEP_COST = 1 / 8;

/** A partial match: the instruction at which it continues, and where in the text it began. */
type Thread = readonly [pc: number, start: number];

function conditionsAt(text: string, at: number): number {
  const kindAt = (i: number): ReturnType<typeof kindOf> =>
    i < 0 || i >= text.length ? END : kindOf(text.charCodeAt(i));
  return conditionsBetween(kindAt(at - 1), kindAt(at));
}

function widthAt(text: string, at: number): number {
  return (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;
}

/**
 * Finds where a pattern matches, which neither the library nor `Automaton` can tell. This is Pike's algorithm: all
 * partial matches advance together, in the order that the pattern prefers them. It keeps nothing between calls.
 */
class MatchFinder {
  /** For each instruction, the last step that visited it. */
  private readonly visitedIn: Uint32Array;
  private step = 0;

  constructor(
    private readonly program: Program,
    private readonly text: string,
  ) {
    spend(1 + program.instructions.length / 256);
    this.visitedIn = new Uint32Array(program.instructions.length);
  }

  /** Gives the bounds of the leftmost match that begins at `from` or later. */
  next(from: number): readonly [start: number, end: number] | undefined {
    let match: [number, number] | undefined;
    let threads: Thread[] = [];
    for (let at = from; at <= this.text.length && (!match || threads.length > 0); at += widthAt(this.text, at)) {
      if (!match) threads.push([this.program.start, at]);
      const survivors: Thread[] = [];
      const start = this.advance(threads, at, survivors);
      if (start !== undefined) match = [start, at];
      threads = survivors;
    }
    return match;
  }

  /** Moves the threads over one character. The first that matches drops those after it, and its start is returned. */
  private advance(threads: readonly Thread[], at: number, survivors: Thread[]): number | undefined {
    const codePoint = this.text.codePointAt(at);
    spend(STEP_COST);
    this.step++;
    const pending: number[] = [];
    for (const [first, start] of threads) {
      for (let pc: number | undefined = first; pc !== undefined; pc = pending.pop()) {
        if (this.visitedIn[pc] === this.step) continue;
        this.visitedIn[pc] = this.step;
        spend(STEP_COST);
        const instruction = itemAt(this.program.instructions, pc);
        const { op, out, arg } = instruction;
        if (op === MATCH) return start;
        if (op === ALT || op === ALT_MATCH) pending.push(arg, out);
        else if (op === NOP || op === CAPTURE) pending.push(out);
        else if (op === EMPTY_WIDTH) {
          if ((arg & ~conditionsAt(this.text, at)) === 0) pending.push(out);
        } else if (op !== FAIL && codePoint !== undefined && instruction.matchRune(codePoint)) {
          survivors.push([out, start]);
        }
      }
    }
    return undefined;
  }
}

/** Gives up to `most` matches that do not overlap. As in Go, an empty match right after another does not count. */
export function findMatches(program: Program, text: string, most: number): string[] {
  const finder = new MatchFinder(program, text);
  const found: string[] = [];
  for (let from = 0, lastEnd = -1; found.length < most;) {
    const [start, end] = finder.next(from) ?? [];
    if (start === undefined || end === undefined) break;
    spend(1 / 2);
    if (end > lastEnd) found.push(text.slice(start, end));
    lastEnd = end;
    from = end > start ? end : end + widthAt(text, end);
  }
  return found;
}
