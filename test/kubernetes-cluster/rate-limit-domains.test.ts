import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { closedDomain, domainCaller } from '../support/closed-domains.js';
import { eventually, onCleanup, resource } from '../support/index.js';
import { CHART, kubectl } from './support.js';
import { watchedNamespace, type WatchedNamespace } from './watched-namespace.js';

const CRD = join(CHART, 'crds/ratelimitdomains.yaml');
/** A watch that is open outlasts its right, by up to 20 seconds. */
const PATIENTLY = { timeoutMs: 40_000 };

let cluster: WatchedNamespace;

async function installCrd() {
  await kubectl(['apply', '--server-side', '--force-conflicts', '--filename', CRD]);
  await eventually(() => kubectl(['wait', '--for=condition=Established', '--filename', CRD]));
}

async function startReplica() {
  const { tollgate } = await cluster.start();
  const call = domainCaller(tollgate.ports.grpc);
  return {
    call,
    becomes: (expected: string, domain: string) =>
      eventually(async () => expect(await call(domain)).toBe(expected), PATIENTLY),
    isUp: async () => (await tollgate.metric('tollgate_kubernetes_up')) === 1,
    absences: () => tollgate.logs().filter(({ msg }) => msg.includes('counts as having none')),
    stop: () => tollgate.stop(),
  };
}

const waitForStatus = (name: string, status: string) =>
  cluster.kubectl(['wait', `--for=condition=Ready=${status}`, `ratelimitdomain/${name}`]);

beforeAll(async () => {
  cluster = await watchedNamespace();
  onCleanup(installCrd);
});

test('the API server keeps every field, and refuses what the schema can catch', async () => {
  const limit = { limit: 1_000_000_000_000, window: 'day', algorithm: 'FixedWindow', timeZone: 'Europe/Paris' };
  const bucket = { limit: 5, burst: 9, window: '1s', algorithm: 'TokenBucket', onStoreFailure: 'Deny', action: 'Warn' };
  const full = resource('RateLimitDomain', 'full', {
    domain: 'Full domain',
    action: 'Audit',
    descriptors: [
      { entries: [{ key: 'path', value: '/a*', shared: true }], name: 'wide', limits: [{ name: 'day', ...limit }] },
      { entries: [{ key: 'vip' }], unlimited: true, replaces: ['wide'], quotaMode: true },
    ],
    limits: [{ name: 'burst', ...bucket, when: true, key: "descriptors[0]['user']" }],
  });
  const replica = await startReplica();
  await cluster.apply(full);
  await waitForStatus('full', 'True');
  expect((await cluster.get('ratelimitdomain', 'full')).spec).toEqual(full.spec);
  expect(await cluster.kubectl(['get', 'tollgate'])).toMatch(/full +True +Full domain +Audit/);
  const refused = await cluster.tryApply(closedDomain('empty', { descriptors: [{ entries: [] }] }));
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('spec.descriptors[0].entries') });
  await replica.stop();
});

test('the older of two keeps a domain, and a broken one is unavailable', async () => {
  const replica = await startReplica();
  await cluster.apply(closedDomain('first', { domain: 'shop' }));
  await replica.becomes('OVER_LIMIT', 'shop');
  const limits = [{ name: 'hour', limit: 1, window: '1h', when: 'descriptor[0]' }];
  await cluster.apply([closedDomain('second', { domain: 'shop', action: 'Audit' }), closedDomain('bad', { limits })]);
  await Promise.all([waitForStatus('second', 'False'), waitForStatus('bad', 'False')]);
  expect([await replica.call('shop'), await replica.call('bad')]).toEqual(['OVER_LIMIT', 'UNAVAILABLE']);
  await cluster.kubectl(['delete', 'ratelimitdomain', 'first']);
  await waitForStatus('second', 'True');
  expect(await replica.call('shop')).toBe('OK');
  await replica.stop();
});

test('a replica is ready without the CRD, and follows its arrival and its deletion', async () => {
  await kubectl(['delete', '--filename', CRD]);
  const replica = await startReplica();
  expect(await replica.isUp()).toBe(true);
  await installCrd();
  await eventually(() => cluster.apply(closedDomain('late')));
  await replica.becomes('OVER_LIMIT', 'late');
  expect(replica.absences()).toMatchObject([{ cause: expect.stringMatching(/^404/) }]);

  await kubectl(['delete', '--filename', CRD]);
  await replica.becomes('OK', 'late');
  await eventually(async () => replica.absences().length === 2 && (await replica.isUp()), PATIENTLY);
  await installCrd();
  await replica.stop();
}, 120_000);

test('a lost right lifts no limit of a running replica, and a new one is ready without it', async () => {
  await eventually(() => cluster.apply(closedDomain('kept')));
  const running = await startReplica();
  await running.becomes('OVER_LIMIT', 'kept');
  const { rules } = await cluster.get('role', 'tollgate');
  const setRules = (given: object[]) =>
    cluster.kubectl(['patch', 'role', 'tollgate', '--type=merge', '--patch', JSON.stringify({ rules: given })]);
  const isOlderKind = (name: string) => !name.startsWith('ratelimitdomains');
  await setRules(rules.map((rule: any) => ({ ...rule, resources: rule.resources.filter(isOlderKind) })));
  await eventually(async () => !(await running.isUp()), PATIENTLY);
  expect([await running.call('kept'), running.absences()]).toEqual(['OVER_LIMIT', []]);

  const later = await startReplica();
  expect([await later.call('kept'), await later.isUp()]).toEqual(['OK', true]);
  await setRules(rules);
  await later.becomes('OVER_LIMIT', 'kept');
  await eventually(running.isUp);
  expect(later.absences()).toMatchObject([{ cause: expect.stringMatching(/^403/) }]);
}, 120_000);
