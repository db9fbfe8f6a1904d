import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseDocuments } from '../../src/config/yaml/parse.js';
import { convertSources } from '../../src/convert/convert.js';
import { Findings } from '../../src/convert/findings.js';
import { PEERS, type PeerName } from '../../src/convert/peers.js';
import { sourceOf } from '../../src/convert/source.js';
import { connectionManager, eventually, startRateLimitEnvoy, startTollgate, startUpstream } from '../support/index.js';
import { failuresIn } from '../unit/convert/ratelimit-helpers.js';
import { blocksOf, readPage } from './markdown.js';

const BLOCKS = blocksOf(readPage('docs/guides/move-in.md')).filter(({ language }) => language === 'yaml');
const indexOf = (start: string) => BLOCKS.findIndex(({ text }) => text.startsWith(start));

async function convert(peer: PeerName, file: string, options = {}) {
  const findings = new Findings();
  const sources = [sourceOf(file, BLOCKS[indexOf(`# ${file}`)]!.text)];
  const output = convertSources(await PEERS[peer](), { sources, env: new Map(), findings }, options);
  expect(findings.all).toEqual([]);
  return output!;
}

test.each([
  ['ratelimit', 'edge.yaml'],
  ['limitador', 'shop.yaml'],
] as const)('the file of %s converts to what the guide shows, with a Test that passes', async (peer, file) => {
  const output = await convert(peer, file);
  const shown = parse(BLOCKS[indexOf(`# ${file}`) + 1]!.text);
  expect(parseDocuments(output, 'output').documents[0]!.value).toEqual(shown);
  expect(await failuresIn(output)).toEqual([]);
});

test("the guide's second filter counts beside the first and refuses nothing, and its counters outlast the switch", async () => {
  // Another domain stands in for the old service.
  const old = (await convert('ratelimit', 'edge.yaml', { tests: false })).replace('name: edge', 'name: old');
  const audited = await convert('ratelimit', 'edge.yaml', { audit: true });
  const tollgate = await startTollgate({ config: audited, files: { 'old.yaml': old.replace('limit: 3', 'limit: 4') } });
  const [trial] = parse(BLOCKS[indexOf('- name: envoy.filters')]!.text);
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

  tollgate.writeConfig(await convert('ratelimit', 'edge.yaml'));
  await tollgate.signal('SIGHUP');
  await eventually(async () => (await envoy.request('/'), (await checks('denied')) > 0));
  expect(await checks('allowed')).toBe(3);
});
