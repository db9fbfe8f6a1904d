import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { findBinary, repoPath, run } from '../support/index.js';

const CASES = repoPath('test/chart/alerts.test.yaml');
const read = (path: string) => parse(readFileSync(path, 'utf8'));

test('promtool test rules passes', async () => {
  const result = await run(await findBinary('promtool'), ['test', 'rules', CASES]);
  expect(result).toMatchObject({ code: 0, stderr: '', stdout: expect.stringContaining('SUCCESS') });
});

test('every alert has a case in which it fires and one in which it does not', () => {
  const alerts = read(repoPath('charts/tollgate/files/alerts.yaml')).groups.flatMap(({ rules }: any) => rules);
  const cases = read(CASES).tests.flatMap((each: any) => each.alert_rule_test);
  const covered = new Set(cases.map((each: any) => `${each.alertname} ${each.exp_alerts.length ? 'fires' : 'rests'}`));
  expect(covered).toEqual(new Set(alerts.flatMap(({ alert }: any) => [`${alert} fires`, `${alert} rests`])));
});
