import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseDocuments } from '../../src/config/yaml/parse.js';
import { checkClient, repoPath, resource, tempDir } from '../support/index.js';
import { closedDomain, domainCaller } from '../support/closed-domains.js';
import { LocalPods } from './local-pods.js';
import { CHART, find, helm, render, type Values } from './render.js';

const configFile = async (values: Values, args?: string[]): Promise<string> =>
  find(await render(values, { args }), 'ConfigMap').data['config.yaml'];

function read(text: string) {
  const { documents, problems } = parseDocuments(text, 'config.yaml');
  expect(problems).toEqual([]);
  return documents.map(({ value }) => value);
}

const AWKWARD = readFileSync(repoPath('test/chart/awkward-values.yaml'), 'utf8');

test('numbers, dates, quotes, braces and multi-line CEL are read as they would be from a file', async () => {
  const [{ config }] = read(AWKWARD) as [{ config: unknown[] }];
  expect(read(await configFile(AWKWARD))).toEqual(config);
});

test('and a server answers with them', async () => {
  const pods = new LocalPods(await render(AWKWARD));
  const [tollgate] = await pods.startTollgates();
  const { check } = checkClient(tollgate!.ports.grpc!);
  expect((await check('/')).headers).toMatchObject({ 'x-ratelimit-limit': '1000000000000' });
  expect((await check('/', { method: 'DELETE' })).json).toMatchObject({
    detail: `{{ .Release.Name }} says "don't" \\ <no value>`,
  });
});

test('a config of RateLimitDomains alone is served, and passes the chart’s test', async () => {
  const pods = new LocalPods(
    await render({ config: [closedDomain('shop')], replicaCount: 1, redis: { enabled: false } }),
  );
  const [tollgate] = await pods.startTollgates();
  expect(await domainCaller(tollgate!.ports.grpc!)('shop')).toBe('OVER_LIMIT');
  expect(await pods.runTest()).toMatchObject({ code: 0 });
});

test('any text survives', async () => {
  const pieces = [
    ...' \t\n\r\'"\\#:-|>{}[]&*!%@`,~=é😀\u0085\u2028',
    '---',
    '...',
    '<<',
    '<no value>',
    '{{',
    'null',
    'y',
    'off',
  ];
  const numbers = ['0', '1', '0o17', '0x1F', '1e3', '1_0', '.5', '.inf', '12:30', '2026-01-15', '9'.repeat(30)];
  const text = fc.array(fc.constantFrom(...pieces, ...numbers), { maxLength: 5 }).map((parts) => parts.join(''));
  const config = fc
    .sample(text, { seed: 7, numRuns: 600 })
    .map((value, i) => resource('Consumer', `c${i}`, { attributes: { value } }));
  expect(read(await configFile({ config }))).toEqual(config);
});

test('a file given with --set-file arrives byte for byte', async () => {
  const text = `# yes, no, 12345678901234567890\n---\n${AWKWARD}\n\n`;
  const path = join(tempDir({ 'policies.yaml': text }), 'policies.yaml');
  expect(await configFile({}, ['--set-file', `config=${path}`])).toBe(text);
});

test('a character that YAML cannot hold is refused', async () => {
  const values = 'config: [{apiVersion: tollgate.dev/v1, kind: Plan, metadata: {name: a}, spec: {x: "\\x7f"}}]';
  const { code, stderr } = await helm(['template', CHART], values);
  expect(code).toBe(1);
  expect(stderr).toContain('control characters are not allowed');
});
