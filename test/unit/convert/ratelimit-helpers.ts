import { parseAllDocuments } from 'yaml';
import { parseDocuments } from '../../../src/config/yaml/parse.js';
import { convertSources } from '../../../src/convert/convert.js';
import { Findings, formatFinding } from '../../../src/convert/findings.js';
import { convertRatelimit } from '../../../src/convert/ratelimit/convert.js';
import { sourceOf } from '../../../src/convert/source.js';
import { runTest } from '../../../src/testing/run-test.js';
import { loadSuite } from '../../../src/testing/suite.js';

/** Converts files of envoyproxy/ratelimit in this process. They are named 1.yaml, 2.yaml and so on. */
export function convertTexts(texts: string | string[], env: Record<string, string> = {}) {
  const findings = new Findings();
  const sources = [texts].flat().map((text, i) => sourceOf(`${i + 1}.yaml`, text));
  const output = convertSources(convertRatelimit, { sources, env: new Map(Object.entries(env)), findings });
  const resources: any[] = parseAllDocuments(output ?? '').map((document) => document.toJS());
  return { output, resources, rules: resources[0]?.spec.descriptors as any[], said: findings.all.map(formatFinding) };
}

/** Runs the Tests in a converter's output, and gives their failures. */
export async function failuresIn(output: string) {
  const failures = [];
  for (const test of loadSuite(parseDocuments(output, 'output.yaml'), {})) {
    const { failure } = await runTest(test);
    if (failure) failures.push({ test: test.name, failure });
  }
  return failures;
}
