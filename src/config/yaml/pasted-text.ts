import { visit, type Document } from 'yaml';
import { YamlMistake } from './tree.js';

// This file finds the characters that come along when YAML is copied from a web page, a chat or a word processor. They
// look right on the screen, but change the data.

const ODD_SPACE = String.raw`[\u00a0\u2000-\u200b\u202f\u205f\u2060\u3000]`;
const CURLY_QUOTE = '[“”„‘’]';
const SUSPECT = new RegExp(`${ODD_SPACE}|${CURLY_QUOTE}`);
/**
 * An odd space is harmless between words. At either end of a value, or after YAML's punctuation, it changes the data.
 */
const MISPLACED_SPACE = new RegExp(`(?<=^-?|\\w:)${ODD_SPACE}|${ODD_SPACE}(?=$|#)`);
const CURLY_QUOTED = new RegExp(`^${CURLY_QUOTE}(.*${CURLY_QUOTE}|[^”“’]*)$`, 's');
/** Inside brackets, YAML takes a JavaScript-style comment for the start of the next name or value. */
const SWALLOWED_COMMENT = /^\/(\/[^]*"|[/*]\s)/;
const NOT_A_COMMENT = 'a comment starts with #, in JSON files too';
/** Lines in another language than YAML. They are looked for only in a document that does not parse. */
const FOREIGN_LINES = [
  [/^[ \t]*```/m, 'this line is a Markdown code fence; delete it'],
  [/(?<=^[ \t]{0,80}|[",{[] )(\/\/|\/\*\s)/m, NOT_A_COMMENT],
] as const;

/** Names the first character of the text that only looks like a space or a quote. */
export function describeLookAlike(text: string): string | undefined {
  const [found] = SUSPECT.exec(text) ?? [];
  if (found === undefined) return undefined;
  if (new RegExp(CURLY_QUOTE).test(found)) return `${found} is a typographic quote; type a straight one`;
  const code = found.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  return `U+${code} is a no-break or invisible space; type a plain one`;
}

/** Throws a `YamlMistake` if the document has signs of pasting. Quoted text and comments may hold anything. */
export function refusePastedText(tree: Document.Parsed, fileText: string): void {
  const [start, , end] = tree.range;
  const text = fileText.slice(start, end);
  for (const [pattern, message] of tree.errors.length > 0 ? FOREIGN_LINES : []) {
    const found = pattern.exec(text);
    if (found) throw new YamlMistake(start + found.index, message);
  }
  if (!SUSPECT.test(text) && !/\s\/[/*]/.test(text)) return;
  visit(tree, {
    Scalar(_, { type, range }) {
      if (type !== 'PLAIN' || !range) return;
      const written = fileText.slice(range[0], range[1]);
      if (SWALLOWED_COMMENT.test(written)) throw new YamlMistake(range[0], NOT_A_COMMENT);
      const found = MISPLACED_SPACE.exec(written) ?? CURLY_QUOTED.exec(written);
      const message = found && describeLookAlike(found[0]);
      if (message) throw new YamlMistake(range[0] + found.index, message);
    },
  });
}
