import { readFileSync, writeFileSync } from 'node:fs';
import { parseDocument } from 'yaml';

/** Sets values in a YAML file, each at a path of keys, and keeps its comments. */
export function editYaml(file: string, ...edits: [path: string[], value: string][]): void {
  const document = parseDocument(readFileSync(file, 'utf8'));
  for (const [path, value] of edits) document.setIn(path, value);
  writeFileSync(file, document.toString({ lineWidth: 0, flowCollectionPadding: false }));
}
