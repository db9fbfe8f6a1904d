import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { DENIAL_STATUS } from '../../src/common/denial.js';
import { readPage, sectionsOf } from '../docs/markdown.js';
import { findBinary, repoPath, run, tempDir } from '../support/index.js';
import { find, render, type Manifest } from './render.js';

const CASES = repoPath('test/chart/alerts.test.yaml');
const read = (path: string) => parse(readFileSync(path, 'utf8'));
const RULE_FILE = read(repoPath('charts/tollgate/files/alerts.yaml'));
const rulesOf = ({ groups }: Manifest): Manifest[] => groups.flatMap(({ rules }: Manifest) => rules);
const ruleNamed = (spec: Manifest, name: string) => rulesOf(spec).find(({ alert }) => alert === name)!;

async function expectToPass(cases: string) {
  const result = await run(await findBinary('promtool'), ['test', 'rules', cases]);
  expect(result).toMatchObject({ code: 0, stderr: '', stdout: expect.stringContaining('SUCCESS') });
}

async function renderRules(prometheusRule: object) {
  return find(await render({ prometheusRule: { enabled: true, ...prometheusRule } }), 'PrometheusRule').spec;
}

test('promtool test rules passes', () => expectToPass(CASES));

test('every alert has a case in which it fires and one in which it does not', () => {
  const cases = read(CASES).tests.flatMap((each: any) => each.alert_rule_test);
  const covered = new Set(cases.map((each: any) => `${each.alertname} ${each.exp_alerts.length ? 'fires' : 'rests'}`));
  expect(covered).toEqual(new Set(rulesOf(RULE_FILE).flatMap(({ alert }) => [`${alert} fires`, `${alert} rests`])));
});

test('the alerts and the dashboard take exactly the codes with a 5xx status for failures', () => {
  const failures = Object.entries(DENIAL_STATUS).flatMap(([code, status]) => (status >= 500 ? [code] : []));
  for (const file of ['alerts.yaml', 'dashboard.json']) {
    const text = readFileSync(repoPath('charts/tollgate/files', file), 'utf8');
    const selected = Array.from(text.matchAll(/\bcode[=!]~\\?"([\w|]+)/g), ([, codes]) => codes);
    expect(new Set(selected), file).toEqual(new Set([failures.join('|')]));
  }
});

// Helm removes a key that is null, which is how `--reuse-values` leaves one that the older chart did not have.
test.each(['', null])('with the runbookBaseUrl %j, the chart holds the rule file as it is', async (runbookBaseUrl) => {
  expect(await renderRules({ runbookBaseUrl })).toEqual(RULE_FILE);
});

test.each(['', '/'])('each alert links to its section of the manual, with %j after the base URL', async (slash) => {
  const docs = 'https://git.example.com/edge%20team/tollgate/docs';
  const sections = sectionsOf(readPage('docs/alerts.md'));
  const rules = rulesOf(await renderRules({ runbookBaseUrl: docs + slash }));
  expect(rules).toMatchObject(rulesOf(RULE_FILE));
  for (const { alert, annotations } of rules) {
    const [page, anchor] = annotations.runbook_url.split('#');
    expect(page).toBe(`${docs}/alerts.md`);
    expect(sections.get(anchor)?.split('\n', 1)).toEqual([alert]);
  }
});

test.each(['example.com/docs', 'https://example.com/docs?at=main', 'https://example.com/{{ docs }}'])(
  'the chart refuses the runbookBaseUrl %s',
  (runbookBaseUrl) => expect(renderRules({ runbookBaseUrl })).rejects.toThrow('runbookBaseUrl'),
);

test('with its ServiceMonitor, a release alerts when it has no ready replica, whatever others do', async () => {
  const on = { enabled: true };
  const manifests = await render({ serviceMonitor: on, prometheusRule: on }, { release: 'shop' });
  const { spec } = find(manifests, 'PrometheusRule', 'shop-tollgate');
  const others = (rules: Manifest) => rulesOf(rules).filter(({ alert }) => alert !== 'TollgateNoReplicaUp');
  expect(others(spec)).toEqual(others(RULE_FILE));

  // These are the labels that the Prometheus Operator gives the targets behind a Service.
  const { metadata } = find(manifests, 'Service', 'shop-tollgate-metrics');
  const { jobLabel } = find(manifests, 'ServiceMonitor', 'shop-tollgate').spec;
  const own = { namespace: metadata.namespace, job: metadata.labels[jobLabel], service: metadata.name };
  const series = (name: string, labels: object, values: string) => ({
    series: `${name}{${Object.entries(labels).map(([label, value]) => `${label}="${value}"`)}}`,
    values,
  });
  const firing = {
    exp_labels: { severity: 'critical', ...own },
    exp_annotations: ruleNamed(spec, 'TollgateNoReplicaUp').annotations,
  };
  const at = (eval_time: string, ...exp_alerts: object[]) => ({
    alertname: 'TollgateNoReplicaUp',
    eval_time,
    exp_alerts,
  });
  const lifetime = {
    interval: '1m',
    // The release starts after 5 minutes, becomes ready after 10, and leaves discovery after 15.
    input_series: [
      series('tollgate_build_info', { ...own, version: '1' }, '_x5 1x9 stale'),
      series('tollgate_ready', own, '_x5 0x4 1x4 stale'),
      series('tollgate_build_info', { ...own, namespace: 'other' }, '1x120'),
      series('tollgate_build_info', { ...own, service: 'alias-metrics' }, '1x120'),
      series('tollgate_build_info', { ...own, job: 'uninstalled' }, '1 stale'),
    ],
    alert_rule_test: [at('3m', firing), at('8m', firing), at('12m'), at('16m'), at('17m', firing), at('2h', firing)],
  };
  const dir = tempDir({
    'rules.yaml': JSON.stringify(spec),
    'cases.yaml': JSON.stringify({ rule_files: ['rules.yaml'], tests: [lifetime] }),
  });
  await expectToPass(`${dir}/cases.yaml`);
});
