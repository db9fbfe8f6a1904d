import { symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Findings, formatFinding } from '../../../src/convert/findings.js';
import { readSources } from '../../../src/convert/read-sources.js';
import { formatPlace } from '../../../src/convert/source.js';
import { tempDir } from '../../support/index.js';

const TEXT = 'domain: d\nmark: 1\n';
const configMap = (data: object) => ({ apiVersion: 'v1', kind: 'ConfigMap', ...data });

/** Gives each source's text, and the place of its second line. */
function read(paths: string[], stdin?: string | Buffer) {
  const findings = new Findings();
  const sources = readSources(paths, stdin === undefined ? undefined : Buffer.from(stdin), findings);
  return {
    names: sources.map(({ name }) => basename(name)),
    texts: sources.map(({ text }) => text),
    places: sources.map((source) => formatPlace(source.placeAt(source.text.indexOf('mark')))),
    said: findings.all.map(formatFinding),
  };
}

describe('a folder', () => {
  it('gives files of any extension and depth, and names the hidden ones that it skips', () => {
    const folder = tempDir({ 'b.yaml': TEXT, 'deep/limits': TEXT, '.old.yaml': TEXT });
    const said = [expect.stringMatching(/^note: .*\.old\.yaml: is hidden/)];
    expect(read([folder, join(folder, 'b.yaml')])).toMatchObject({ names: ['b.yaml', 'limits'], said });
  });

  it('gives each file of a mounted ConfigMap once', () => {
    const folder = tempDir({ '..2026_01_01/a.yaml': TEXT });
    symlinkSync('..2026_01_01', join(folder, '..data'));
    symlinkSync('..data/a.yaml', join(folder, 'a.yaml'));
    expect(read([folder])).toMatchObject({ places: [`${folder}/a.yaml:2`], said: [] });
  });
});

describe('a file', () => {
  it('may have a byte-order mark, CRLF and UTF-16', () => {
    const windows = `\ufeff${TEXT.replaceAll('\n', '\r\n')}`;
    for (const encoding of ['utf8', 'utf16le'] as const)
      expect(read(['-'], Buffer.from(windows, encoding))).toMatchObject({ texts: [TEXT], places: ['stdin:2'] });
  });

  it('is an error if it is missing or no text', () => {
    expect(read(['missing.yaml', '-'], Buffer.from([0x61, 0xe9])).said).toEqual([
      'error: missing.yaml: no such file or folder',
      expect.stringContaining('error: stdin: the text is not UTF-8'),
    ]);
  });
});

describe('a manifest', () => {
  it("gives a ConfigMap's entries with the lines of the outer file, and names what it skips", () => {
    const lines = ['apiVersion: apps/v1', 'kind: Deployment', '---', 'apiVersion: v1', 'kind: ConfigMap', 'data:'];
    const manifest = [...lines, '  a.yaml: |', '    domain: d', '    mark: 1', '---', ''].join('\n');
    const said = [expect.stringContaining('note: stdin:1: this Deployment is skipped')];
    expect(read(['-'], manifest)).toMatchObject({ texts: [TEXT], places: ['stdin:9'], said });
  });

  it("passes the Limitador operator's resource on whole", () => {
    const text = 'apiVersion: limitador.kuadrant.io/v1alpha1\nkind: Limitador\nspec: { limits: [] }\n';
    expect(read(['-'], text)).toMatchObject({ texts: [text], said: [] });
  });

  it("takes kubectl's List as JSON, and gives the line within an entry that is quoted", () => {
    const items = [configMap({ data: { a: TEXT } }), configMap({ binaryData: { b: btoa(TEXT) } })];
    const list = JSON.stringify({ apiVersion: 'v1', kind: 'List', items });
    expect(read(['-'], list)).toMatchObject({ texts: [TEXT, TEXT], places: ['stdin:1 (a:2)', 'stdin:1 (b:2)'] });
  });

  it.each([
    ['data:\n  a.yaml:\n    domain: d', "error: stdin:4: the ConfigMap's entry a.yaml must be text"],
    ['data: { a: b }\n---\ndomain: d', 'error: stdin:5: this document stands among Kubernetes objects'],
    ['data: { a: b }\n---\napiVersion: x/v1\nkind: Limitador', 'error: stdin:5: a Limitador resource stands among'],
    ['data: [', 'error: stdin:3: '],
  ])('never drops %j in silence', (rest, message) => {
    expect(read(['-'], `apiVersion: v1\nkind: ConfigMap\n${rest}`).said).toEqual([expect.stringContaining(message)]);
  });
});
