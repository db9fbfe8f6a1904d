import { cpSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseAllDocuments, stringify } from 'yaml';
import { tempDir } from '../support/index.js';
import { CHART, helm, namesOf, type Values } from './render.js';

/** Renders a parent chart that lists Tollgate's with these fields. */
async function renderParent(fields: object, values: Values) {
  const dependencies = [{ name: 'tollgate', version: '*', ...fields }];
  const parent = tempDir({
    'Chart.yaml': stringify({ apiVersion: 'v2', name: 'shop', version: '1.0.0', dependencies }),
  });
  cpSync(CHART, `${parent}/charts/tollgate`, { recursive: true });
  const { stdout, stderr } = await helm(['template', 'shop', parent], values);
  const manifests = parseAllDocuments(stdout).map((document) => document.toJS());
  return { stderr, manifests: manifests.filter(Boolean) };
}

test('a parent turns the chart on and off, and may have global values', async () => {
  const condition = { condition: 'tollgate.enabled' };
  const on = await renderParent(condition, { global: { region: 'north' }, tollgate: { enabled: true } });
  expect(namesOf(on.manifests, 'Deployment')).toEqual(['shop-tollgate']);
  expect(await renderParent(condition, { tollgate: { enabled: false } })).toEqual({ stderr: '', manifests: [] });
});

test('a parent that turns it off without a condition is told to add one', async () => {
  const { stderr } = await renderParent({ alias: 'apiGate' }, { apiGate: { enabled: false } });
  expect(stderr).toContain('condition: apiGate.enabled');
});

test.each(['apiGate', 'ApiGate', 'api_gate'])('the alias %s gives names that Kubernetes takes', async (alias) => {
  const values = { envoy: { enabled: true, upstream: 'shop:8080' }, dashboard: { enabled: true } };
  const { manifests } = await renderParent({ alias }, { [alias]: values });
  expect(namesOf(manifests, 'Deployment')).toEqual(['shop-api-gate', 'shop-api-gate-envoy']);
  for (const { metadata } of manifests) expect(metadata.name).toMatch(/^[a-z][a-z0-9-]*$/);
});

test('the cure for a file’s name as config has the alias in it', async () => {
  const { stderr } = await renderParent({ alias: 'apiGate' }, { apiGate: { config: 'policy.yaml' } });
  expect(stderr).toContain('--set-file apiGate.config=FILE');
});
