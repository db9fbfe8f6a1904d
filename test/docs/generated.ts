import { format, resolveConfig } from 'prettier';
import { expect } from 'vitest';
import { repoPath } from '../support/index.js';
import { readPage } from './markdown.js';

const REGION = /^<!-- generated: (.+) -->\n[^]*?^<!-- end generated -->$/gm;

export const code = (value: unknown) => `\`${String(value)}\``;

/** Joins items as in a sentence: `a, b or c`. */
export const listed = (items: string[], word: string) => items.join(', ').replace(/, (?!.*, )/, ` ${word} `);

/** A Markdown table. A bar in a cell is escaped, since it would end the cell. */
export function table(header: string[], rows: string[][]): string {
  const line = (cells: string[]) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [header, header.map(() => '-'), ...rows].map(line).join('\n');
}

/**
 * Expects each part to stand in the page between `<!-- generated: NAME -->` and `<!-- end generated -->`, and no other
 * to be there. `npm run reference` writes them.
 */
export async function expectGenerated(page: string, parts: Record<string, string>) {
  const text = readPage(page);
  const names = Array.from(text.matchAll(REGION), ([, name]) => name);
  expect(names.sort(), `the generated parts of ${page}`).toEqual(Object.keys(parts).sort());

  const filled = text.replace(
    REGION,
    (_, name) => `<!-- generated: ${name} -->\n\n${parts[name]}\n\n<!-- end generated -->`,
  );
  const filepath = repoPath(page);
  await expect(await format(filled, { ...(await resolveConfig(filepath)), filepath })).toMatchFileSnapshot(filepath);
}
