import { convertSources } from '../../../../src/convert/convert.js';
import { Findings, formatFinding } from '../../../../src/convert/findings.js';
import { convertLimitador } from '../../../../src/convert/limitador/convert.js';
import { sourceOf } from '../../../../src/convert/source.js';

/** Converts files that are named 1.yaml, 2.yaml and so on. The output is undefined if one is refused. */
export function convert(...texts: string[]) {
  const findings = new Findings();
  const sources = texts.map((text, i) => sourceOf(`${i + 1}.yaml`, text));
  const output = convertSources(convertLimitador, { sources, env: new Map(), findings });
  return { output, findings: findings.all, messages: findings.all.map(formatFinding) };
}

/** A limits file with one limit on each line. */
export function limitsFile(...limits: object[]): string {
  const defaults = { namespace: 'shop', max_value: 2, seconds: 3600, conditions: [], variables: [] };
  return limits.map((limit) => `- ${JSON.stringify({ ...defaults, ...limit })}\n`).join('');
}
