import { isAlias, isMap, isScalar, isSeq, parseAllDocuments, type Document, type YAMLMap } from 'yaml';
import type { Findings } from './findings.js';
import { lineFinder, type Source } from './source.js';

function isKubernetesObject(node: unknown): node is YAMLMap {
  return isMap(node) && node.has('apiVersion') && node.has('kind');
}

/** The Limitador operator's resource holds limits itself, so it must never be skipped. */
function holdsOperatorResource(node: unknown): boolean {
  if (!isMap(node)) return false;
  const items = node.get('items');
  return isSeq(items) ? items.items.some(holdsOperatorResource) : node.get('kind') === 'Limitador';
}

function configMapsIn(node: unknown): YAMLMap[] {
  if (!isMap(node)) return [];
  const items = node.get('items');
  if (!isSeq(items)) return node.get('kind') === 'ConfigMap' ? [node] : [];
  // The API server leaves the kind out of the items of a ConfigMapList.
  return node.get('kind') === 'ConfigMapList' ? items.items.filter(isMap) : items.items.flatMap(configMapsIn);
}

function entriesOf(configMap: YAMLMap, tree: Document, outer: Source, findings: Findings): Source[] {
  return ['data', 'binaryData'].flatMap((field) => {
    const resolved = (node: unknown): unknown => (isAlias(node) ? node.resolve(tree) : node);
    const data = resolved(configMap.get(field));
    return (isMap(data) ? data.items : []).flatMap(({ key, value: given }): Source[] => {
      const name = String(key);
      const value = resolved(given);
      const keyPlace = outer.placeAt((isScalar(key) && key.range?.[0]) || 0);
      if (!isScalar(value) || typeof value.value !== 'string') {
        findings.error(keyPlace, `the ConfigMap's entry ${name} must be text; put a | after its colon`);
        return [];
      }
      const text = field === 'data' ? value.value : Buffer.from(value.value, 'base64').toString();
      const lineAt = lineFinder(text);
      const { file, line = 0 } = outer.placeAt(value.range?.[0] ?? 0);
      const keepsLines = field === 'data' && value.type === 'BLOCK_LITERAL';
      const placeAt: Source['placeAt'] = (offset) =>
        keepsLines ? { file, line: line + lineAt(offset) } : { ...keyPlace, within: `${name}:${lineAt(offset)}` };
      return [{ name, text, placeAt }];
    });
  });
}

/** Gives the entries of the ConfigMaps in a Kubernetes manifest. Any other file is given back as it is. */
export function unpackConfigMaps(source: Source, findings: Findings): Source[] {
  if (!source.text.includes('apiVersion')) return [source];
  const trees = parseAllDocuments(source.text, { logLevel: 'silent' });
  if (!trees.some(({ contents }) => isKubernetesObject(contents))) return [source];
  if (trees.length === 1 && trees[0]?.get('kind') === 'Limitador') return [source];

  const [error] = trees.flatMap(({ errors }) => errors);
  if (error) {
    findings.error(source.placeAt(error.pos[0]), error.message.replace(/ at line \d+[^]*/, ''));
    return [];
  }
  return trees.flatMap((tree) => {
    const { contents } = tree;
    const place = source.placeAt(contents?.range[0] ?? 0);
    const configMaps = configMapsIn(contents);
    if (holdsOperatorResource(contents))
      findings.error(place, 'a Limitador resource stands among other objects; give it a file of its own');
    else if (isKubernetesObject(contents)) {
      if (configMaps.length === 0)
        findings.note(place, `this ${String(contents.get('kind'))} is skipped; a container's variables go in --env`);
    } else if (contents !== null && !(isScalar(contents) && contents.value === null))
      findings.error(place, 'this document stands among Kubernetes objects, but is none; give it a file of its own');
    return configMaps.flatMap((configMap) => entriesOf(configMap, tree, source, findings));
  });
}
