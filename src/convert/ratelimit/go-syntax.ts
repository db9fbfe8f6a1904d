import { CST, Lexer } from 'yaml';
import { YamlMistake } from '../../config/yaml/tree.js';

const MARKERS = new Set<string>([CST.DOCUMENT, CST.FLOW_END, CST.SCALAR]);

function refuseMatch(text: string, pattern: RegExp, message: string): void {
  const offset = text.search(pattern);
  if (offset >= 0) throw new YamlMistake(offset, message);
}

/** Only go-yaml knows the escape `\'`. Spaces after the closing quote make up for the backslashes. */
function withoutEscapedApostrophes(quoted: string): string {
  return quoted.replace(/\\./g, (escape) => (escape === "\\'" ? "'" : escape)).padEnd(quoted.length);
}

/** Refuses what only go-yaml refuses, and respells what only it accepts. Every offset stays as it was. */
export function fromGoSyntax(text: string): string {
  refuseMatch(text, /(?![\t\n\r\x85])[\p{Cc}\ufffe\uffff]/u, 'control characters are not allowed');
  refuseMatch(text, /[\x85\u2028\u2029]/, 'ratelimit takes a character here for a line break; remove or escape it');
  refuseMatch(text, /^%YAML +(?!1\.1\b)/m, 'ratelimit reads only YAML 1.1');
  let result = '';
  let flowDepth = 0;
  let previous = '';
  let followsPlain = false;
  for (const lexeme of new Lexer().lex(text)) {
    const isPlain = previous === CST.SCALAR;
    const type = isPlain ? 'scalar' : CST.tokenType(lexeme);
    if (type === 'flow-map-start' || type === 'flow-seq-start') flowDepth++;
    else if (type === 'flow-map-end' || type === 'flow-seq-end') flowDepth--;
    if (isPlain && flowDepth > 0 && lexeme.includes('?'))
      throw new YamlMistake(result.length, 'quote a value that has a ? and stands between braces');
    if (type === 'space' && flowDepth === 0 && lexeme.includes('\t')) {
      const lineStart = text.lastIndexOf('\n', result.length) + 1;
      const indent = text.slice(lineStart, result.length + lexeme.length);
      // go-yaml passes over a tab while it looks for more lines of an unquoted value.
      if (indent.trim() === '' && (indent.startsWith('\t') || !followsPlain))
        throw new YamlMistake(result.length, 'a line must not start with a tab');
    }
    if (type !== 'space' && type !== 'newline') followsPlain = isPlain;
    if (!MARKERS.has(lexeme)) result += type === 'double-quoted-scalar' ? withoutEscapedApostrophes(lexeme) : lexeme;
    previous = lexeme;
  }
  return result;
}
