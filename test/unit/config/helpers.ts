import { loadSnapshot } from '../../../src/policy/load.js';
import { parseDocuments } from '../../../src/config/yaml/parse.js';
import { ConfigError, formatProblem, inReadingOrder } from '../../../src/config/problem.js';
import type { ReadResult } from '../../../src/config/read-files.js';
import { skipSecrets, type SecretReader } from '../../../src/config/secrets.js';

/** A resource in block style, whose spec starts on line 5. */
export function yamlOf(kind: string, name: string, ...spec: string[]): string {
  const head = ['apiVersion: tollgate.dev/v1', `kind: ${kind}`, `metadata: {name: ${name}}`];
  return [...head, spec.length === 0 ? 'spec: {}' : 'spec:', ...spec.map((line) => `  ${line}`), ''].join('\n');
}

export const joined = (...documents: string[]) => documents.join('---\n');

export function load(input: string | ReadResult, readSecret: SecretReader = skipSecrets) {
  return loadSnapshot(typeof input === 'string' ? parseDocuments(input, 'a.yaml') : input, { readSecret });
}

/** The lines that `validate` would print. */
export function mistakesIn(input: string | ReadResult, readSecret?: SecretReader): string[] {
  try {
    load(input, readSecret);
    return [];
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return inReadingOrder(error.problems).map(formatProblem);
  }
}
