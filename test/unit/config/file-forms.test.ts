import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { readConfigFiles } from '../../../src/config/read-files.js';
import { decodeSecret } from '../../../src/config/secrets.js';
import { configText, resource, tempDir, type Files } from '../../support/index.js';
import { joined, load, mistakesIn, yamlOf } from './helpers.js';

const minute = { name: 'minute', limit: 10000, window: '1m', cost: 1 };
const RESOURCES = [
  resource('Plan', 'free', { limits: [minute, { ...minute, name: 'hour', window: '1h' }] }),
  resource('Consumer', 'acme', { plan: 'free', since: '2026-01-15T09:30:00Z', attributes: { city: 'Zürich 🏔' } }),
  resource('AdmissionPolicy', 'api', {
    authenticators: ['anonymous'],
    validations: [{ expression: "request.method == 'GET'\n|| request.method == 'PUT'\n" }],
  }),
];
const CLEAN = configText(RESOURCES);

function specsIn(files: Files) {
  const { resources } = load(readConfigFiles([tempDir(files)]));
  return Object.values(resources).flatMap((ofKind) => [...ofKind.values()].map(({ name, spec }) => ({ name, spec })));
}

const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const withMetadata = (fields: object) =>
  RESOURCES.map((each) => ({ ...each, metadata: { ...each.metadata, ...fields } }));
const anchored = yamlOf(
  'Plan',
  'free',
  'limits:',
  '  - &minute {name: minute, limit: 10000, window: 1m, cost: 1}',
  '  - {<<: *minute, name: hour, window: 1h}',
);

const FORMS: Record<string, Files> = {
  'a byte-order mark': { 'a.yaml': `\ufeff${CLEAN}` },
  'joined files, each with a mark': { 'a.yaml': configText(RESOURCES.map((each) => `\ufeff${stringify(each)}`)) },
  'UTF-16': { 'a.yaml': utf16(`\ufeff${CLEAN}`) },
  'UTF-16, big-endian': { 'a.yaml': utf16(`\ufeff${CLEAN}`).swap16() },
  'UTF-16 without a mark': { 'a.yaml': utf16(CLEAN) },
  CRLF: { 'a.yaml': CLEAN.replaceAll('\n', '\r\n') },
  CR: { 'a.yaml': CLEAN.replaceAll('\n', '\r') },
  'empty documents and files': { 'a.yaml': `---\n---\n${CLEAN}\n---\n# nothing\n---\n...\n`, 'b.yaml': '' },
  comments: { 'a.yaml': `# top\n${CLEAN.replaceAll('spec:\n', 'spec: # here\n\n  # and here\n')}` },
  'a YAML 1.1 directive': { 'a.yaml': RESOURCES.map((each) => `%YAML 1.1\n---\n${stringify(each)}...\n`).join('') },
  'anchors and merges': { 'a.yaml': joined(anchored, configText(RESOURCES.slice(1))) },
  'cost: 1.0': { 'a.yaml': CLEAN.replaceAll('cost: 1', 'cost: 1.0') },
  'limit: 1e4': { 'a.yaml': CLEAN.replaceAll('10000', '1e4') },
  '.yml, in capitals and in a subfolder': { 'deep/A.YML': CLEAN },
  'a JSON list': { 'a.json': JSON.stringify(RESOURCES) },
  'JSON indented with tabs': { 'a.json': JSON.stringify(RESOURCES, null, '\t') },
  'a JSON file for each, with tabs': Object.fromEntries(
    RESOURCES.map((each, i) => [`${i}.json`, JSON.stringify(each, null, '\t')]),
  ),
  'JSON that names its schema': { 'a.json': JSON.stringify(RESOURCES.map((each) => ({ $schema: 's.json', ...each }))) },
  'JSON with escapes': { 'a.json': JSON.stringify(RESOURCES).replace('🏔', '\\ud83c\\udfd4').replaceAll('/', '\\/') },
  'a Kubernetes List': { 'a.yaml': stringify({ apiVersion: 'v1', kind: 'List', metadata: {}, items: RESOURCES }) },
  'labels and annotations': {
    'a.yaml': configText(withMetadata({ labels: { app: 'a', version: 2 }, annotations: null })),
  },
  'what kubectl adds': {
    'a.yaml': configText(withMetadata({ namespace: 'a', uid: 'b', generation: 1, creationTimestamp: null })),
  },
  "editors' copies beside it": { 'a.yaml': CLEAN, '.a.yaml.swp': '\0', 'a.yaml~': CLEAN, 'README.md': '# no' },
};

describe('files as people save them', () => {
  const clean = specsIn({ 'a.yaml': CLEAN });

  it('are compared with a clean one that holds every resource', () => {
    expect(clean.map(({ name }) => name)).toEqual(['api', 'free', 'acme']);
    expect(clean[1]).toMatchObject({
      spec: { limits: [{ limit: 10_000, window: 60_000, cost: '1' }, { name: 'hour' }] },
    });
  });

  it.each(Object.entries(FORMS))('%s', (_, files) => {
    expect(specsIn(files)).toEqual(clean);
  });

  it('are read once from a mounted ConfigMap', () => {
    const dir = tempDir({ '..2026_01_01/a.yaml': CLEAN });
    symlinkSync('..2026_01_01', join(dir, '..data'));
    symlinkSync('..data/a.yaml', join(dir, 'a.yaml'));
    expect(readConfigFiles([dir, join(dir, 'a.yaml')]).documents).toHaveLength(3);
  });

  it('are refused in a legacy code page, at the line that shows it', () => {
    const dir = tempDir({ 'a.yaml': Buffer.from(yamlOf('Consumer', 'acme', 'id: Zürich'), 'latin1') });
    expect(mistakesIn(readConfigFiles([dir]))).toEqual([
      `${dir}/a.yaml:5: the text is not UTF-8 or UTF-16; save the file as UTF-8`,
    ]);
  });
});

it.each([
  '2026-01-15 09:30:00Z',
  '2026-01-15 09:30:00.000+00:00',
  '2026-01-15T15:00:00+0530',
  '2026-01-15T04:30:00-05:00',
])('the time %s is the same instant', (since) => {
  const { consumers } = load(yamlOf('Consumer', 'acme', `since: ${since}`));
  expect(consumers.byId.get('acme')?.sinceMs).toBe(Date.UTC(2026, 0, 15, 9, 30));
});

describe('a secret file', () => {
  it.each(['secret', 'secret\n', 'secret\r\n', 'secret\r', 'secret\n\n', '\ufeffsecret\r\n'])(
    '%j holds the same secret',
    (text) => {
      expect(decodeSecret(Buffer.from(text), 'utf8')).toEqual(Buffer.from('secret'));
    },
  );

  it('may be base64 wrapped over lines', () => {
    expect(decodeSecret(Buffer.from('c2Vj\r\ncmV0\r\n'), 'base64')).toEqual(Buffer.from('secret'));
  });

  it.each([utf16('\ufeffsecret\r\n'), utf16('\ufeffsecret').swap16(), utf16('secret\r\n')])(
    'is refused as UTF-16',
    (bytes) => {
      expect(decodeSecret(bytes, 'utf8')).toBe('the secret is UTF-16 text; save it as UTF-8');
    },
  );
});
