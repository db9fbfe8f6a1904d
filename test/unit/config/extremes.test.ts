import { truncateSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { findWarnings } from '../../../src/policy/warnings.js';
import { readConfigFiles } from '../../../src/config/read-files.js';
import { tempDir } from '../../support/index.js';
import { joined, load, mistakesIn, yamlOf } from './helpers.js';

const times = <T>(length: number, make: (i: number) => T) => Array.from({ length }, (_, i) => make(i));

/** Each level holds the one before it nine times: 9³⁰ values in all. */
function bomb(first: string, level: (alias: string) => string): string {
  const levels = times(30, (i) => `  a${i + 1}: &a${i + 1} ${level(times(9, () => `*a${i}`).join(', '))}`);
  return yamlOf('Consumer', 'acme', 'attributes:', `  a0: &a0 ${first}`, ...levels);
}

describe('is refused without being read to the end:', () => {
  it('a file over 32 MB', () => {
    const path = `${tempDir({ 'a.yaml': '' })}/a.yaml`;
    truncateSync(path, 32 * 1024 * 1024 + 1);
    expect(mistakesIn(readConfigFiles([path]))).toEqual([`${path}: the file is larger than 32 MB; split it`]);
  });

  it.each([
    ['runaway aliases', bomb('x', (aliases) => `[${aliases}]`)],
    ['runaway merges', bomb('{x: 1}', (aliases) => `{<<: [${aliases}]}`)],
    ['aliases of long text', `a: &a ${'x'.repeat(1e6)}\nb: [${'*a, '.repeat(1000)}]`],
  ])('%s', (_, text) => {
    expect(mistakesIn(text)).toEqual([
      expect.stringMatching(/^a.yaml:\d+:\d+: the aliases of this file expand to more/),
    ]);
  });

  it.each([
    ['ten million brackets', '['.repeat(1e7)],
    ['nested JSON', `${'{"a":'.repeat(1e5)}1${'}'.repeat(1e5)}`],
    ['nested block lists', '- '.repeat(1e6)],
    ['nested block mappings', times(2000, (i) => `${' '.repeat(i)}a:`).join('\n')],
    ['just too many brackets', '['.repeat(140) + ']'.repeat(140)],
    ['nesting through aliases', `a0: &a0 x\n${times(500, (i) => `a${i + 1}: &a${i + 1} [*a${i}]`).join('\n')}`],
  ])('%s', (_, text) => {
    expect(mistakesIn(text)).toEqual([expect.stringMatching(/^a.yaml:\d+:\d+: the data is nested more than 128 deep/)]);
  });

  it('CEL that is nested without end', () => {
    const text = yamlOf(
      'AdmissionPolicy',
      'api',
      `validations: [{expression: "${'('.repeat(8000)}true${')'.repeat(8000)}"}]`,
    );
    expect(mistakesIn(text)).toEqual([expect.stringContaining('expression: not valid CEL')]);
  });
});

describe('a large configuration loads:', () => {
  it('1,000 policies and 2,000 consumers', () => {
    const policy = (i: number) =>
      yamlOf(
        'AdmissionPolicy',
        `p${i}`,
        `match: [{paths: [/v1/r${i}/**]}]`,
        'authenticators: [keys]',
        `validations: [{expression: "'s${i}' in identity.scopes"}]`,
        'quota: {limits: [{name: minute, limit: 60, window: 1m}]}',
      );
    const consumer = (i: number) =>
      yamlOf(
        'Consumer',
        `c${i}`,
        'plan: free',
        `apiKeys: [{authenticator: keys, sha256: ${String(i).padStart(64, 'a')}}]`,
      );
    const base = [yamlOf('Authenticator', 'keys', 'apiKey: {}'), yamlOf('Plan', 'free')];
    const snapshot = load(joined(...base, ...times(1000, policy), ...times(2000, consumer)));
    expect([snapshot.policies.length, snapshot.consumers.byKey.size]).toEqual([1000, 2000]);
    expect(findWarnings(snapshot)).toEqual([]);
  });

  it('2,000 consumers that share one anchor', () => {
    const item = (i: number) =>
      `- {apiVersion: tollgate.dev/v1, kind: Consumer, metadata: {name: c${i}}, spec: ${i ? '*usual' : '&usual {scopes: [read]}'}}`;
    expect(load(times(2000, item).join('\n')).consumers.byId.get('c1999')?.scopes).toEqual(['read']);
  });
});
