import { itemAt } from '../common/collections.js';
import { Alphabet, END, NEWLINE, OTHER, WORD, type CharacterClass, type CharacterKind } from './alphabet.js';
import {
  ALT,
  ALT_MATCH,
  CAPTURE,
  consumesCharacter,
  EMPTY_WIDTH,
  FAIL,
  MATCH,
  NOP,
  type Program,
} from './re2-internals.js';
import { BEGIN_LINE, BEGIN_TEXT, END_LINE, END_TEXT, NO_WORD_BOUNDARY, WORD_BOUNDARY } from './re2-internals.js';
import { spend, spendOnce, type CachedWork } from './work-budget.js';

/** The fixed part of the cost of building a transition. It also bounds how many one evaluation can add. */
const TRANSITION_COST = 3;

interface State {
  /** The instructions at which the partial matches continue, in ascending order. */
  readonly threads: readonly number[];
  /** The kind of the previous character. The start of the text counts as `END`. */
  readonly before: CharacterKind;
  /** The transitions that have been built, indexed by the id of a character class. */
  readonly transitions: (Transition | undefined)[];
}

interface Transition extends CachedWork {
  /** The next state, or `undefined` if the pattern has matched. */
  readonly target: State | undefined;
  /** The shared transition that covers the matches which begin at this character. This one extends it. */
  readonly base: Transition | undefined;
}

export function conditionsBetween(before: CharacterKind, after: CharacterKind): number {
  return (
    (before === END ? BEGIN_TEXT | BEGIN_LINE : before === NEWLINE ? BEGIN_LINE : 0) |
    (after === END ? END_TEXT | END_LINE : after === NEWLINE ? END_LINE : 0) |
    ((before === WORD) === (after === WORD) ? NO_WORD_BOUNDARY : WORD_BOUNDARY)
  );
}

/**
 * Searches a text with a program that RE2 compiled, building a deterministic automaton as the text demands. A crafted
 * text demands a new transition at each character, which is hundreds of times slower than a known one. So an evaluation
 * pays once for each transition that it takes, built already or not, and its cost never depends on earlier requests.
 *
 * The library's own automaton cannot be metered so, and has a transition for each character rather than each class.
 */
export class Automaton {
  private readonly alphabet: Alphabet;
  private readonly states = new Map<string, State>();
  private readonly hasConditions: boolean;
  private readonly start: State;
  private transitionWeight = 0;

  constructor(private readonly program: Program) {
    this.hasConditions = program.instructions.some(({ op }) => op === EMPTY_WIDTH);
    this.alphabet = new Alphabet(program.instructions.filter(consumesCharacter));
    this.start = this.stateOf([], END);
  }

  /** The units of work that it took to build the cached states. Their memory grows in proportion. */
  get weight(): number {
    return this.transitionWeight + this.alphabet.weight;
  }

  test(text: string): boolean {
    let state = this.start;
    for (let i = 0; i < text.length; i++) {
      const codePoint = text.codePointAt(i) ?? 0;
      if (codePoint > 0xffff) i++;
      const { target } = this.take(state, this.alphabet.classOf(codePoint));
      if (target === undefined) return true;
      state = target;
    }
    return this.take(state, this.alphabet.end).target === undefined;
  }

  private take(state: State, next: CharacterClass): Transition {
    const transition = (state.transitions[next.id] ??= this.build(state, next));
    if (spendOnce(transition) && transition.base) spendOnce(transition.base);
    return transition;
  }

  private build({ threads, before }: State, next: CharacterClass): Transition {
    // This throws once the budget is spent, so that a CEL loop which swallows errors cannot go on building.
    spend(0);
    // A new match may begin at any character. That work is the same in every state, and large for a list of words, so
    // it is done once, in the state that has no partial match.
    const idle = threads.length === 0 ? undefined : this.stateOf([], before);
    const base = idle && (idle.transitions[next.id] ??= this.build(idle, next));
    const pending = base ? [...threads] : [this.program.start];
    const survivors = new Set(base?.target?.threads);
    const conditions = conditionsBetween(before, next.kind);
    const seen = new Set<number>();
    let matched = base !== undefined && base.target === undefined;
    for (let pc = pending.pop(); pc !== undefined && !matched; pc = pending.pop()) {
      if (seen.has(pc)) continue;
      seen.add(pc);
      const instruction = itemAt(this.program.instructions, pc);
      const { op, out, arg } = instruction;
      if (op === MATCH) matched = true;
      else if (op === ALT || op === ALT_MATCH) pending.push(out, arg);
      else if (op === NOP || op === CAPTURE) pending.push(out);
      else if (op === EMPTY_WIDTH) {
        if ((arg & ~conditions) === 0) pending.push(out);
      } else if (op !== FAIL && next.kind !== END && instruction.matchRune(next.example)) survivors.add(out);
    }
    const cost = TRANSITION_COST + (seen.size + survivors.size) / 8;
    this.transitionWeight += cost;
    const sorted = [...survivors].sort((a, b) => a - b);
    return { target: matched ? undefined : this.stateOf(sorted, next.kind), base, cost, paidIn: 0 };
  }

  private stateOf(threads: readonly number[], kind: CharacterKind): State {
    const before = this.hasConditions ? kind : OTHER;
    const key = `${before}:${threads.join()}`;
    let state = this.states.get(key);
    if (state === undefined) this.states.set(key, (state = { threads, before, transitions: [] }));
    return state;
  }
}
