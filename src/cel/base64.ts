import { celFunc, CelScalar, type CelFunc } from '@bufbuild/cel';
import { spend } from './work-budget.js';

const { BYTES, STRING } = CelScalar;

/** Takes the standard alphabet, with or without padding and line breaks. Node alone would skip any other character. */
function decode(given: string): Uint8Array {
  spend(1 + given.length / 32);
  const text = given.replace(/[\r\n]+/g, '');
  const padding = text.endsWith('==') ? 2 : text.endsWith('=') ? 1 : 0;
  const hasValidLength = padding > 0 ? text.length % 4 === 0 : text.length % 4 !== 1;
  if (!hasValidLength || /[^A-Za-z\d+/]/.test(text.slice(0, text.length - padding)))
    throw new Error('cannot apply base64.decode to text that is not base64');
  return Buffer.from(text, 'base64');
}

function encode(bytes: Uint8Array): string {
  spend(1 + bytes.length / 128);
  return Buffer.from(bytes).toString('base64');
}

/** CEL's `base64` library. Each function charges its own work to the budget. */
export const base64Functions: CelFunc[] = [
  celFunc('base64.decode', [STRING], BYTES, decode),
  celFunc('base64.encode', [BYTES], STRING, encode),
];
