import { readFileSync, writeFileSync } from 'node:fs';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { ApiClient, loadKubeConfig } from '../../../src/kubernetes/api-client.js';
import { Batcher } from '../../../src/kubernetes/batcher.js';
import { ClusterSource, type ClusterDocument } from '../../../src/kubernetes/cluster-source.js';
import { eventually, resource, tempDir } from '../../support/index.js';
import { secret, startApiServer, TOKEN } from '../../support/api-server.js';

type Api = Awaited<ReturnType<typeof startApiServer>>;

const plan = (name: string) => resource('Plan', name);
const PATIENT = { watchSeconds: 600, graceMs: 0, firstRetryMs: 10, lastRetryMs: 20, relistMs: 600_000 };

function watch(api: Api, { timing = PATIENT, mistake = undefined as string | undefined } = {}) {
  vi.stubEnv('KUBECONFIG', api.kubeconfig);
  /** For each rebuild, what was edited. */
  const views: string[][] = [];
  const known = new Map<string, ClusterDocument>();
  const lines: string[] = [];
  const write = (fields: object, message: string) => void lines.push(JSON.stringify([message, fields]));
  const log = { info: write, warn: write, error: write };
  const source = new ClusterSource({
    client: new ApiClient(loadKubeConfig(process.env)),
    namespace: 'team',
    log,
    timing,
  });
  source.start(() => {
    const edits = [...source.takeEdits().documents];
    views.push(edits.map(([key]) => key));
    for (const [key, document] of edits) {
      if (document) known.set(key, document);
      else known.delete(key);
      if (document) source.report(document, mistake ? [{ file: '', document, message: mistake }] : []);
    }
  });
  onTestFinished(() => source.stop());
  const names = () => (views.length > 0 ? [...known.values()].map(({ metadata }) => metadata.name) : undefined);
  const sees = (...expected: string[]) => eventually(() => expect(names()).toEqual(expected));
  return { source, known, views, lines, names, sees };
}

afterEach(() => {
  vi.unstubAllEnvs();
  vi.useRealTimers();
});

test('lists every page, then follows additions and deletions', async () => {
  const api = await startApiServer();
  api.apply(...['a', 'b', 'c', 'd', 'e'].map(plan));
  const { views, sees } = watch(api);
  await sees('a', 'b', 'c', 'd', 'e');
  expect(views).toHaveLength(1);
  api.apply(plan('f'));
  api.delete('Plan', 'b');
  await sees('a', 'c', 'd', 'e', 'f');
  expect(api.calls.lists).toBe(6);
});

test('shows nothing until every kind has been listed, and says why', async () => {
  const api = await startApiServer();
  api.apply(plan('a'));
  api.faults.admissionpolicies = 404;
  const { source, views, lines, sees } = watch(api);
  await eventually(() => api.openWatches() === 4 && lines.length > 0);
  expect([views.length, source.isUp()]).toEqual([0, false]);
  expect(lines).toEqual([expect.stringContaining('are the CRDs installed?')]);
  api.faults.admissionpolicies = undefined;
  await sees('a');
  await eventually(() => source.isUp());
  expect(lines.join()).not.toContain(TOKEN);
});

test.each(['endWatches', 'disconnect'] as const)('goes on from where it was after %s', async (interrupt) => {
  const api = await startApiServer();
  const { sees } = watch(api);
  await eventually(() => api.openWatches() === 6);
  api[interrupt]();
  api.apply(plan('a'));
  await sees('a');
  expect(api.calls.lists).toBe(6);
});

test('lists again when its version has expired, and so learns of a deletion that it missed', async () => {
  const api = await startApiServer();
  api.apply(plan('a'), plan('b'));
  const { lines, sees } = watch(api);
  await sees('a', 'b');
  api.endWatches();
  api.delete('Plan', 'a');
  api.apply(plan('c'));
  api.compact();
  await sees('b', 'c');
  expect(lines).toEqual([]);
});

test('replaces a watch that has gone silent, also when the next ones get no answer at all', async () => {
  const api = await startApiServer();
  const { source, sees } = watch(api, { timing: { ...PATIENT, watchSeconds: 0.3 } });
  await sees();
  api.faults.plans = 'silence';
  api.deafenWatches();
  api.apply(plan('a'));
  const before = api.calls.watches;
  await eventually(() => !source.isUp() && api.calls.watches > before + 8);
  api.faults.plans = undefined;
  await sees('a');
});

test('keeps what it knows while the server refuses, and rebuilds nothing when it is back', async () => {
  const api = await startApiServer();
  api.apply(plan('a'));
  const { source, views, sees } = watch(api);
  await sees('a');
  api.faults.plans = 500;
  api.endWatches();
  await eventually(() => !source.isUp());
  api.faults.plans = undefined;
  await eventually(() => source.isUp());
  api.apply(plan('b'));
  await sees('a', 'b');
  expect(views).toHaveLength(2);
});

test('after a restore, a generation that it has seen may hold another spec', async () => {
  const api = await startApiServer();
  api.apply(plan('a'), plan('untouched'));
  const restore = api.backUp();
  api.apply(resource('Plan', 'a', { mark: 'lost' }), ...['b', 'c'].map(plan));
  const { known, views, sees } = watch(api);
  await sees('a', 'untouched', 'b', 'c');
  // A status that is written after the restore could carry the server past the replica's version, and hide the restore.
  await eventually(() => ['a', 'untouched', 'b', 'c'].every((name) => api.ready('Plan', name)?.status === 'True'));
  restore();
  api.apply(resource('Plan', 'a', { mark: 'new' }));
  await sees('a', 'untouched');
  expect(known.get('Plan/a')?.value).toMatchObject({ spec: { mark: 'new' } });
  expect(views.at(-1)).toEqual(['Plan/a', 'Plan/b', 'Plan/c']);
  await eventually(() => api.ready('Plan', 'untouched')?.status === 'True');
});

test.each([
  ['was out of reach meanwhile', PATIENT, 'silence'],
  ['never seemed to be away', { ...PATIENT, relistMs: 1500 }, undefined],
] as const)('notices a restored server that has passed its version, and %s', async (_, timing, fault) => {
  const api = await startApiServer();
  const restore = api.backUp();
  api.apply(plan('lost'));
  const { source, sees } = watch(api, { timing: { ...timing, watchSeconds: 0.3 } });
  await sees('lost');
  restore();
  for (let i = 0; i < 10; i++) api.apply(secret('busy', {}, false));
  if (fault) {
    // A server that is down gives no status: each request waits, and is then cut off.
    api.faults.plans = fault;
    const dropping = setInterval(api.disconnect, 20);
    await new Promise((resolve) => setTimeout(resolve, 500));
    clearInterval(dropping);
    api.faults.plans = undefined;
    api.disconnect();
  }
  await sees();
  await eventually(() => source.isUp());
});

test('reads KUBECONFIG again when its token is refused, and outlasts a half-written one', async () => {
  const api = await startApiServer();
  const { source, sees } = watch(api);
  await sees();
  const rotated = readFileSync(api.kubeconfig, 'utf8').replace(TOKEN, 'the-next-token');
  writeFileSync(api.kubeconfig, rotated.slice(0, 40));
  api.acceptOnly('the-next-token');
  api.endWatches();
  await eventually(() => !source.isUp());
  writeFileSync(api.kubeconfig, rotated);
  api.apply(plan('a'));
  await sees('a');
});

test('reads only labelled Secrets', async () => {
  const api = await startApiServer();
  api.apply(secret('shared', { key: 'value' }), secret('private', { key: 'value' }, false));
  const { source, sees } = watch(api);
  await sees();
  const read = (name: string, key: string) => source.readSecret({ name, key });
  expect(read('shared', 'key')).toEqual(Buffer.from('value'));
  expect(read('shared', 'constructor')).toBe('the Secret "shared" has no key "constructor"');
  expect(read('private', 'key')).toBe('no Secret named "private" has the label tollgate.dev/secret: "true"');
});

test('replicas that agree write each status once, and a status causes no rebuild', async () => {
  const api = await startApiServer();
  const names = Array.from({ length: 40 }, (_, i) => `p${i}`);
  api.apply(...names.map(plan));
  const replicas = [watch(api), watch(api), watch(api)];
  await eventually(() => names.every((name) => api.ready('Plan', name)?.status === 'True'));
  await Promise.all(replicas.map(({ sees }) => sees(...names)));
  const { lastTransitionTime } = api.ready('Plan', 'p0');
  api.apply(plan('p0'));
  await eventually(() => expect(api.ready('Plan', 'p0')).toMatchObject({ observedGeneration: 2, lastTransitionTime }));
  expect(api.calls.writes).toBe(41);
  await eventually(() => expect(replicas.map(({ views }) => views.length)).toEqual([2, 2, 2]));
});

test('replicas that disagree each say so once', async () => {
  const api = await startApiServer();
  api.apply(plan('a'));
  const first = watch(api);
  await eventually(() => api.ready('Plan', 'a')?.status === 'True');
  const second = watch(api, { mistake: 'this replica sees a mistake' });
  await eventually(() => api.ready('Plan', 'a').message === 'this replica sees a mistake');
  // Both have seen each other's write, and rebuilt, by the time that they show this.
  api.apply(secret('one', {}));
  await eventually(() => first.views.length === 2 && second.views.length === 2);
  api.apply(secret('two', {}));
  await eventually(() => first.views.length === 3 && second.views.length === 3);
  expect(api.calls.writes).toBe(2);
});

test('writes a status once it is allowed to', async () => {
  const api = await startApiServer();
  api.apply(plan('a'));
  api.faults.status = 403;
  const { lines } = watch(api);
  await eventually(() => lines.length > 0);
  api.faults.status = undefined;
  await eventually(() => api.ready('Plan', 'a')?.status === 'True');
  expect(lines).toEqual([expect.stringContaining('cannot write a status')]);
});

test('a burst of changes is one rebuild, and an endless one is a rebuild each second', () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  let rebuilds = 0;
  const batcher = new Batcher(() => rebuilds++);
  const changeFor = (ms: number) => {
    for (let passed = 0; passed < ms; passed += 10) {
      batcher.request();
      vi.advanceTimersByTime(10);
    }
  };
  changeFor(500);
  expect(rebuilds).toBe(0);
  vi.advanceTimersByTime(100);
  expect(rebuilds).toBe(1);
  changeFor(5000);
  expect(rebuilds).toBe(6);
});

test('credentials that are missing or unreadable are one line that quotes nothing', () => {
  expect(() => loadKubeConfig({})).toThrow('--watch-namespace needs KUBECONFIG, or to run in a pod');
  vi.stubEnv('KUBECONFIG', `${tempDir({ config: `users: [{user: {token: ${TOKEN}}}\nclusters: : :` })}/config`);
  expect(() => loadKubeConfig(process.env)).toThrow(/^cannot read KUBECONFIG: [^\n]+$/);
  expect(() => loadKubeConfig(process.env)).not.toThrow(TOKEN);
});

const domain = (name: string) => resource('RateLimitDomain', name);
const COUNTS_AS_NONE = expect.stringContaining('cannot read the kind RateLimitDomain');

test.each([
  [404, 'apply the CRDs'],
  [403, 'Role list and watch'],
])('RateLimitDomains that get %i count as none, with one warning, until they can be read', async (fault, remedy) => {
  const api = await startApiServer();
  api.apply(plan('a'), domain('shop'));
  api.faults.ratelimitdomains = fault;
  const { source, views, lines, sees } = watch(api);
  await sees('a');
  await eventually(() => api.calls.refusals > 3);
  expect([source.isUp(), views.length, lines]).toEqual([true, 1, [COUNTS_AS_NONE]]);
  expect(lines[0]).toContain(remedy);
  api.faults.ratelimitdomains = undefined;
  await sees('a', 'shop');
  await eventually(() => api.ready('RateLimitDomain', 'shop')?.status === 'True');
  expect(lines).toEqual([COUNTS_AS_NONE, expect.stringContaining('can now be read')]);
});

test.each([401, 429, 500, 503])('RateLimitDomains that get %i are waited for', async (fault) => {
  const api = await startApiServer();
  api.apply(domain('shop'));
  api.faults.ratelimitdomains = fault;
  const { source, sees } = watch(api);
  await eventually(() => api.calls.refusals > 3);
  expect([source.isListed(), source.isUp()]).toEqual([false, false]);
  api.faults.ratelimitdomains = undefined;
  await sees('shop');
});

test('a Role that arrives late does not make a replica start without its RateLimitDomains', async () => {
  const api = await startApiServer();
  api.apply(domain('shop'));
  api.faults.plans = api.faults.ratelimitdomains = 403;
  const { views, lines, sees } = watch(api);
  await eventually(() => api.calls.refusals > 3);
  api.faults.plans = api.faults.ratelimitdomains = undefined;
  await sees('shop');
  expect(views).toEqual([['RateLimitDomain/shop']]);
  expect(lines).not.toContainEqual(COUNTS_AS_NONE);
});

test.each([403, 404])('RateLimitDomains that were loaded stay in force when they get %i', async (fault) => {
  const api = await startApiServer();
  api.apply(domain('shop'));
  const { source, lines, sees } = watch(api);
  await eventually(() => api.ready('RateLimitDomain', 'shop')?.status === 'True' && api.openWatches() === 6);
  api.faults.ratelimitdomains = fault;
  api.endWatches();
  await eventually(() => api.calls.refusals > 3);
  api.delete('RateLimitDomain', 'shop');
  api.apply(plan('a'));
  await sees('shop', 'a');
  expect([source.isUp(), lines]).toEqual([false, [expect.stringContaining('what was last seen stays in force')]]);
  api.faults.ratelimitdomains = undefined;
  await sees('a');
  await eventually(() => source.isUp());
});

test('a RateLimitDomain CRD that is deleted after its objects counts as none, also after an outage', async () => {
  const api = await startApiServer();
  api.apply(domain('shop'));
  const { source, lines, sees } = watch(api);
  await sees('shop');
  api.delete('RateLimitDomain', 'shop');
  await sees();
  api.faults.ratelimitdomains = 500;
  api.endWatches();
  await eventually(() => !source.isUp());
  api.faults.ratelimitdomains = 404;
  await eventually(() => source.isUp());
  expect(lines.at(-1)).toEqual(COUNTS_AS_NONE);
});
