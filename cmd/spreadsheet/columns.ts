import type { LineMistakes } from '../../src/admin/transfer/mistakes.js';
import { didYouMean } from '../../src/common/suggest.js';
import { columnLetters, type Row } from './rows.js';

export const ATTRIBUTE_PREFIX = 'attributes.';

const NAMES = 'id plan since scopes suspended key sha256 key_name key_scopes authenticator'.split(' ');
const CAPITALISED_ATTRIBUTE = /^A(ttributes|TTRIBUTES)\.\s*\p{Lu}/u;

/** `Key Name`, `key-name` and `keyName` all mean `key_name`. */
const spelling = (heading: string): string => heading.toLowerCase().replace(/[\s_-]/g, '');

/** Gives a heading's column, or `undefined` if there is no such column. An attribute's name keeps its case. */
export function columnNamed(heading: string): string | undefined {
  const attribute = /^attributes\.\s*(.+)$/i.exec(heading)?.[1];
  if (attribute === undefined) return NAMES.find((name) => spelling(name) === spelling(heading));
  return attribute === '__proto__' ? undefined : ATTRIBUTE_PREFIX + attribute;
}

/** Gives the column of each cell of the header, or `undefined` where the cell is empty. */
export function readColumns({ number: line, cells }: Row, mistakes: LineMistakes): (string | undefined)[] {
  const columns = cells.map(columnNamed);
  cells.forEach((heading, i) => {
    const [column, field] = [columns[i], columnLetters(i)];
    if (heading === '') return;
    if (column === undefined) {
      const cure = `remove it, or name it ${ATTRIBUTE_PREFIX}NAME to keep it`;
      mistakes.add({ line, field, message: `"${heading}" is not a column${didYouMean(heading, NAMES)}; ${cure}` });
    } else if (CAPITALISED_ATTRIBUTE.test(heading)) {
      const cure = `write ${ATTRIBUTE_PREFIX} in lower case, and the name as the rules spell it`;
      mistakes.add({ line, field, message: `"${heading}" was capitalised, and a name's case matters; ${cure}` });
    } else if (columns.indexOf(column) < i) {
      mistakes.add({ line, field, message: `column ${columnLetters(columns.indexOf(column))} is ${column} too` });
    }
  });
  return columns;
}
