import { LRUCache } from 'lru-cache';
import { ownText } from '../common/own-copy.js';
import { Automaton } from './automaton.js';
import { findMatches } from './match-finder.js';
import { compileRe2, type CompiledPattern } from './re2-internals.js';
import { afterEvaluation, spend } from './work-budget.js';

/** Names the function that `instrument` puts in place of one whose pattern is a literal. No source text can spell it. */
export function withLiteralPattern(name: string): string {
  return `@${name}`;
}

/** An automaton that took more work than this to build is dropped, which bounds the memory of each pattern. */
const MAX_KEPT_WEIGHT = 25_000;

class Pattern {
  private readonly compiled: CompiledPattern;
  private automaton: Automaton | undefined;

  constructor(source: string) {
    this.compiled = compileRe2(source);
  }

  test(text: string): boolean {
    spend(text.length / 32);
    const { compiled } = this;
    if (compiled.literal !== undefined) return text.includes(compiled.literal);
    // RE2 knows which literals a match must hold, and looking for them is far faster than the automaton.
    if (!compiled.mayMatch(text)) return false;
    return (this.automaton ??= new Automaton(compiled.program)).test(text);
  }

  find(text: string, most: number): string[] {
    spend(text.length / 32);
    return this.compiled.mayMatch(text) ? findMatches(this.compiled.program, text, most) : [];
  }

  trim(): void {
    if (this.automaton && this.automaton.weight > MAX_KEPT_WEIGHT) this.automaton = undefined;
  }
}

// Patterns are cached, since the library would compile one on every call. Computed patterns have a cache of their own,
// so that they cannot evict the literal ones.
const literal = new LRUCache<string, Pattern>({ max: 10_000 });
const computed = new LRUCache<string, Pattern>({ max: 16 });

// A pattern records what the current evaluation has paid for, so it is held here, untrimmed, until that ends.
const literalInUse = new Map<string, Pattern>();
const computedInUse = new Map<string, Pattern>();

function release(): void {
  for (const inUse of [literalInUse, computedInUse]) {
    for (const pattern of inUse.values()) pattern.trim();
    inUse.clear();
  }
}

function cached(cache: LRUCache<string, Pattern>, source: string): Pattern {
  let pattern = cache.get(source);
  if (pattern === undefined) {
    const kept = ownText(source);
    cache.set(kept, (pattern = new Pattern(kept)));
  }
  return pattern;
}

function hold(inUse: Map<string, Pattern>, source: string, pattern: Pattern): Pattern {
  if (literalInUse.size + computedInUse.size === 0) afterEvaluation(release);
  inUse.set(source, pattern);
  return pattern;
}

/**
 * Estimates the cost of compiling a pattern. Counted repeats multiply the program, up to RE2's limit of 1,000, and
 * Unicode and case-insensitive classes are far slower.
 */
function compileCost(source: string): number {
  if (/\\p/i.test(source) || (/\(\?[a-zU-]*i/.test(source) && source.includes('['))) return 2000 * source.length;
  const counts = Array.from(source.matchAll(/\{(?:\d+,)?(\d+),?\}/g), ([, count]) => Math.max(1, Number(count)));
  const repeats = counts.reduce((product, count) => Math.min(1000, product * count), 1);
  return 100 + source.length * (10 + repeats);
}

/** Compiles and caches a pattern that is a literal in an expression. Throws if it is not valid RE2. */
export function compilePattern(source: string): void {
  cached(literal, source);
}

function literalPattern(source: string): Pattern {
  return literalInUse.get(source) ?? hold(literalInUse, source, cached(literal, source));
}

/** Each evaluation pays for compiling the pattern, whether or not an earlier one left it in the cache. */
function computedPattern(source: string): Pattern {
  let pattern = computedInUse.get(source);
  if (pattern === undefined) {
    spend(compileCost(source));
    pattern = hold(computedInUse, source, cached(computed, source));
  }
  return pattern;
}

export function matchesLiteral(text: string, source: string): boolean {
  return literalPattern(source).test(text);
}

export function matchesComputed(text: string, source: string): boolean {
  return computedPattern(source).test(text);
}

/** Gives the parts of the text that match, up to `count` of them. A negative count means no limit. */
export function findAll(text: string, source: string, isLiteral: boolean, count = -1n): string[] {
  const pattern = isLiteral ? literalPattern(source) : computedPattern(source);
  return pattern.find(text, count < 0n ? Infinity : Number(count));
}
