// Needs each platform's own CRDs in the test cluster, and none of its controllers. Nothing is stored.
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { repoPath } from '../support/index.js';
import { CHART, freshNamespace, type Namespace } from './support.js';

const documentsOf = (text: string) => parseAllDocuments(text).flatMap((document) => document.toJS() ?? []);
const fromFile = (name: string) => async () => documentsOf(readFileSync(repoPath('envoy', name), 'utf8'));

let namespace: Namespace;

async function fromChart() {
  const values = ['--set', 'serviceMonitor.enabled=true', '--set', 'prometheusRule.enabled=true'];
  const rendered = documentsOf(await namespace.helm(['template', 'tollgate', CHART, ...values]));
  return rendered.filter(({ apiVersion }) => apiVersion.startsWith('monitoring.coreos.com/'));
}

function validate(resource: any) {
  const input = JSON.stringify({ ...resource, metadata: { ...resource.metadata, namespace: namespace.name } });
  return namespace.tryKubectl(['create', '--dry-run=server', '--validate=strict', '--filename', '-'], { input });
}

beforeAll(async () => {
  namespace = await freshNamespace();
});

describe.each([
  ['Istio', fromFile('istio.yaml'), ['AuthorizationPolicy', 'Telemetry', 'DestinationRule']],
  ['Envoy Gateway', fromFile('envoy-gateway.yaml'), ['Gateway', 'SecurityPolicy', 'EnvoyProxy', 'ReferenceGrant']],
  ['Contour', fromFile('contour.yaml'), ['ExtensionService', 'HTTPProxy']],
  ['the Prometheus Operator', fromChart, ['PrometheusRule', 'ServiceMonitor']],
])('the resources for %s', (platform, load, kinds) => {
  let resources: any[];
  beforeAll(async () => {
    resources = await load();
    expect(resources.map(({ kind }) => kind).sort()).toEqual([...kinds].sort());
  });

  test.each(kinds)('%s is accepted without a warning, and refused with an unknown field', async (kind) => {
    const resource = resources.find((each) => each.kind === kind);
    const result = await validate(resource);
    if (result.stderr.includes('no matches for kind'))
      throw new Error(`The test cluster has no ${resource.apiVersion} ${kind}: install the CRDs of ${platform}`);
    expect(result).toMatchObject({ code: 0, stderr: '' });

    // Otherwise a CRD that keeps unknown fields would pass anything.
    const misspelt = await validate({ ...resource, spec: { ...resource.spec, misspelt: true } });
    expect(misspelt.stderr).toContain('unknown field "spec.misspelt"');
  });
});
