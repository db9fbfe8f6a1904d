import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { convertSources } from '../../src/convert/convert.js';
import { Findings } from '../../src/convert/findings.js';
import { PEERS } from '../../src/convert/peers.js';
import { sourceOf } from '../../src/convert/source.js';
import { connectionManager, eventually, startRateLimitEnvoy, startTollgate, startUpstream } from '../support/index.js';
import { followGuide } from './guide-runner.js';
import { blocksOf, readPage } from './markdown.js';

const PAGE = readPage('docs/guides/move-in.md');

async function convertSample(options = {}) {
  const findings = new Findings();
  const sources = [sourceOf('edge.yaml', /^cat > edge\.yaml <<EOF\n(.*?)^EOF$/ms.exec(PAGE)![1]!)];
  const output = convertSources(await PEERS.ratelimit(), { sources, env: new Map(), findings }, options);
  expect(findings.all).toEqual([]);
  return output!;
}

test('the guide to moving in prints what it shows, through Envoy and Redis', async () => {
  // At noon, no window is about to end.
  const guide = await followGuide('move-in', { time: '2026-01-20T12:00:00Z', repeat: /^curl -si / });
  expect(guide.steps.filter(({ output }) => output?.includes('1 passed, 0 failed'))).toHaveLength(2);
  expect(guide.steps.at(-1)?.output).toContain('429');
  await guide.stop();
});

test("the guide's second filter counts beside the first and refuses nothing, and its counters outlast the switch", async () => {
  // Another domain stands in for the old service.
  const old = (await convertSample({ tests: false })).replace('name: edge', 'name: old');
  const audited = await convertSample({ audit: true });
  const tollgate = await startTollgate({ config: audited, files: { 'old.yaml': old.replace('limit: 3', 'limit: 4') } });
  const [trial] = parse(blocksOf(PAGE).find(({ text }) => text.startsWith('- name: envoy.filters'))!.text);
  // A busy machine may need longer than the guide allows.
  trial.typed_config.timeout = '5s';
  const envoy = await startRateLimitEnvoy({
    tollgate: tollgate.ports.grpc,
    upstream: (await startUpstream()).port,
    filter: { domain: 'old' },
    edit: (config) => connectionManager(config).http_filters.unshift(trial),
  });
  const statuses = [];
  for (let i = 0; i < 5; i++) statuses.push((await envoy.request('/')).status);
  expect(statuses).toEqual([200, 200, 200, 200, 429]);
  const checks = (result: string) => tollgate.metric('tollgate_quota_checks_total', { owner: 'domain/edge', result });
  expect(await checks('audited')).toBe(2);

  tollgate.writeConfig(await convertSample());
  await tollgate.signal('SIGHUP');
  await eventually(async () => (await envoy.request('/'), (await checks('denied')) > 0));
  expect(await checks('allowed')).toBe(3);
});
