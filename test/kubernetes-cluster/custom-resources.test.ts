import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeAll, expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { eventually, inParallel, randomSecret, repoPath, resource, signToken, type Stack } from '../support/index.js';
import { kubectl } from './support.js';
import { labelledSecret, watchedNamespace, type WatchedNamespace } from './watched-namespace.js';

const EXAMPLES = readdirSync(repoPath('examples')).filter((name) => !name.includes('.'));

const policy = (name: string, spec: object = {}) =>
  resource('AdmissionPolicy', name, { match: [{ paths: [`/${name}/**`] }], authenticators: ['anonymous'], ...spec });
const hmac = (source: object) => ({ jwt: { algorithms: ['HS256'], keys: { static: [source] } } });
const REFUSES = { validations: [{ expression: false }] };

let cluster: WatchedNamespace;
let stack: Stack;

const outcome = async (path: string, token?: string, through = stack) => {
  const { status, json } = await through.request(path, { token });
  return status === 200 ? 'ok' : json.code;
};

/** Waits until both replicas give this answer, and gives the milliseconds that it took. */
async function becomes(expected: string, path: string, token?: string, timeoutMs = 2000) {
  const startedAt = performance.now();
  const fourInARow = () => inParallel(4, 1, () => outcome(path, token));
  await eventually(async () => expect(await fourInARow()).toEqual(Array(4).fill(expected)), { timeoutMs });
  return Math.round(performance.now() - startedAt);
}

const rebuilds = () =>
  stack.replicas.map((one) => one.logs().filter(({ msg }) => msg === 'configuration loaded').length);

beforeAll(async () => {
  cluster = await watchedNamespace();
  stack = await cluster.start(2);
});
afterEach(() => cluster.clear());

test.each(EXAMPLES)('the example %s applies and becomes ready', async (example) => {
  const files = readdirSync(repoPath('examples', example)).filter((name) => /(?<!\.test)\.yaml$/.test(name));
  const values: Record<string, string> = {};
  const byReference = (_: string, value: any) => {
    if (typeof value?.env !== 'string') return value;
    const { env, ...rest } = value;
    values[env] = randomSecret();
    return { ...rest, secretKeyRef: { name: example, key: env } };
  };
  const resources = files
    .flatMap((name) => parseAllDocuments(readFileSync(repoPath('examples', example, name), 'utf8'), { merge: true }))
    .map((document) => JSON.parse(JSON.stringify(document.toJS()), byReference));
  // No test may call the provider that an example names.
  for (const { spec } of resources) if (spec.jwt?.keys.discovery) spec.jwt.keys.discovery = 'https://127.0.0.1:1/';

  await cluster.apply([labelledSecret(example, values), ...resources]);
  expect((await cluster.waitUntilReady()).trim().split('\n')).toHaveLength(resources.length);
  const stored = (await cluster.get('tollgate')).items;
  for (const { kind, metadata, spec } of resources)
    expect(stored.find((item: any) => item.kind === kind && item.metadata.name === metadata.name).spec).toEqual(spec);
});

test('creating, editing and deleting a policy, and rotating a Secret, each change the answer within 2 seconds', async () => {
  const [first, second] = [randomSecret(), randomSecret()];
  const [oldToken, newToken] = [await signToken(first), await signToken(second)];
  const authenticator = resource('Authenticator', 'sso', hmac({ secretKeyRef: { name: 'sso', key: 'key' } }));
  await cluster.apply([labelledSecret('sso', { key: first }), authenticator]);
  expect(await outcome('/api', oldToken)).toBe('no_policy');

  await cluster.apply(policy('api', { authenticators: ['sso'] }));
  const create = await becomes('ok', '/api', oldToken);
  await cluster.apply(labelledSecret('sso', { key: second }));
  const rotate = await becomes('invalid_token', '/api', oldToken);
  expect(await outcome('/api', newToken)).toBe('ok');
  await cluster.apply(policy('api', { authenticators: ['sso'], ...REFUSES }));
  const edit = await becomes('validation_failed', '/api', newToken);
  await cluster.kubectl(['delete', 'admissionpolicy', 'api', '--wait=false']);
  const remove = await becomes('no_policy', '/api', newToken);
  console.log('Milliseconds from kubectl to both replicas:', { create, rotate, edit, remove });
});

test("a Secret without the label is not read, and none of the chart's has it", async () => {
  const { items } = await cluster.get('secrets', '--selector', 'app.kubernetes.io/instance=tollgate');
  const [{ metadata, data }] = items;
  const secretKeyRef = { name: metadata.name, key: Object.keys(data)[0] };
  expect(items.filter((item: any) => 'tollgate.dev/secret' in item.metadata.labels)).toEqual([]);
  await cluster.apply(resource('Authenticator', 'own', hmac({ secretKeyRef })));
  await eventually(async () =>
    expect(await cluster.kubectl(['get', 'tollgate', '-o', 'wide'])).toMatch(/own +False.*has the label/),
  );
});

test('a rule that does not compile closes its route alone, on a running replica and on a later one', async () => {
  await cluster.apply([policy('mended'), policy('other')]);
  await becomes('ok', '/mended');
  await cluster.apply(policy('mended', { validations: [{ expression: 'reqest.path == "/"' }] }));
  await becomes('policy_error', '/mended');
  await cluster.kubectl(['wait', '--for=condition=Ready=False', 'admissionpolicy/mended']);
  const description = (await cluster.kubectl(['describe', 'admissionpolicy', 'mended'])).replace(/\s+/g, ' ');
  expect(description).toMatch(/spec.validations\[0].expression: .*reqest.*did you mean "request"/);

  const later = await cluster.start();
  await cluster.apply(policy('next'));
  await becomes('ok', '/next');
  for (const through of [stack, later]) {
    const answers = () => Promise.all(['/mended', '/other', '/next'].map((path) => outcome(path, undefined, through)));
    await eventually(async () => expect(await answers()).toEqual(['policy_error', 'ok', 'ok']));
  }
  await cluster.apply(policy('mended'));
  await becomes('ok', '/mended');
  await cluster.waitUntilReady();
  await later.stop();
});

test.each([
  ['cut', () => cluster.link.cut(), 10_000],
  // The replies are lost and the connections stay open, so only a watch's own deadline can end it.
  ['silent', () => cluster.link.dropReplies(), 45_000],
])('with the link to the API server %s, traffic goes on and changes arrive afterwards', async (_, breakLink, ms) => {
  await cluster.apply([policy('kept'), policy('dropped')]);
  await becomes('ok', '/dropped');
  breakLink();
  await cluster.kubectl(['delete', 'admissionpolicy', 'dropped']);
  await cluster.apply(policy('added'));
  const unaffected = async () => {
    expect(await Promise.all(['/kept', '/dropped', '/added'].map((path) => outcome(path)))).toEqual([
      'ok',
      'ok',
      'no_policy',
    ]);
  };
  for (const replica of stack.replicas) {
    while ((await replica.metric('tollgate_kubernetes_up')) === 1) await unaffected();
    expect(await replica.probe('/readyz')).toBe(200);
  }
  await unaffected();
  cluster.link.restore();
  await becomes('ok', '/added', undefined, ms);
  await becomes('no_policy', '/dropped');
  await cluster.waitUntilReady();
  for (const replica of stack.replicas)
    await eventually(async () => (await replica.metric('tollgate_kubernetes_up')) === 1, { timeoutMs: ms });
});

test.each([
  ['a path without a slash', policy('bad', { match: [{ paths: ['v1'] }] }), 'spec.match[0].paths[0]'],
  ['a method in lower case', policy('bad', { match: [{ methods: ['get'] }] }), 'spec.match[0].methods[0]'],
  ['a host with a port', policy('bad', { exclude: [{ hosts: ['a.test:80'] }] }), 'spec.exclude[0].hosts[0]'],
  ['an empty match', policy('bad', { match: [] }), 'spec.match'],
  ['a match entry left empty by pruning', policy('bad', { match: [{ path: ['/v1'] }] }), 'spec.match[0]'],
  ['a mapping for CEL', policy('bad', { respond: { json: { a: 1 } } }), 'spec.respond.json'],
  ['a window without a unit', resource('Plan', 'bad', { limits: [{ name: 'm', limit: 1, window: '60' }] }), 'window'],
  ['a secret from a variable', resource('Authenticator', 'bad', hmac({ env: 'HOME' })), 'secretKeyRef'],
  ['neither jwt nor apiKey', resource('Authenticator', 'bad'), 'oneOf'],
  ['a date without a zone', resource('Consumer', 'bad', { since: '2026-01-15T09:30:00' }), 'spec.since'],
])('the API server itself rejects %s', async (_, object, cause) => {
  const { code, stderr } = await cluster.tryApply(object, '--validate=false');
  expect([code, stderr]).toEqual([1, expect.stringContaining(cause)]);
});

test('kubectl explains each field', async () => {
  const explained = () => kubectl(['explain', 'admissionpolicy.spec.quota.limits.algorithm']);
  expect(await eventually(explained)).toContain('This algorithm counts the usage. Default: "SlidingWindow".');
});

test('1,000 policies applied at once take few rebuilds, and an idle installation writes nothing', async () => {
  const policies = Array.from({ length: 1000 }, (_, i) =>
    policy(`p${i}`, { validations: [{ expression: `request.path != '/p${i}/closed'` }] }),
  );
  const before = rebuilds();
  const startedAt = performance.now();
  const seconds = () => Number(((performance.now() - startedAt) / 1000).toFixed(1));
  await cluster.apply(policies);
  const applied = seconds();
  const stored = async () => (await cluster.get('admissionpolicies')).items;
  const allReady = async () => (await stored()).every(({ status }: any) => status?.conditions[0].status === 'True');
  await eventually(allReady, { timeoutMs: 120_000, intervalMs: 500 });
  const ready = seconds();
  await becomes('validation_failed', '/p999/closed');
  const built = rebuilds();
  const counts = built.map((count, i) => count - before[i]!);
  console.log('1,000 policies:', { secondsToApply: applied, secondsToReady: ready, rebuildsOfEachReplica: counts });
  for (const count of counts) expect(count).toBeLessThan(250);

  // Longer than a watch lasts, so that its renewal is covered.
  const versions = async () => (await stored()).map(({ metadata }: any) => metadata.resourceVersion);
  const patches = async () =>
    (await kubectl(['get', '--raw', '/metrics'])).match(/^apiserver_request_total.*tollgate.dev.*PATCH.*$/gm);
  const [settled, written] = [await versions(), await patches()];
  await sleep(30_000);
  expect(written).not.toBeNull();
  expect([await versions(), await patches(), rebuilds()]).toEqual([settled, written, built]);
  await cluster.kubectl(['delete', '--raw', `/apis/tollgate.dev/v1/namespaces/${cluster.name}/admissionpolicies`]);
});
