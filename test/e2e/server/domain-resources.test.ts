import { beforeAll, expect, test } from 'vitest';
import { startApiServer } from '../../support/api-server.js';
import { closedDomain, domainCaller } from '../../support/closed-domains.js';
import { eventually, startTollgate } from '../../support/index.js';

let api: Awaited<ReturnType<typeof startApiServer>>;
let tollgate: Awaited<ReturnType<typeof startTollgate>>;
let call: ReturnType<typeof domainCaller>;

const becomes = (expected: string, domain: string) => eventually(async () => expect(await call(domain)).toBe(expected));
const hasStatus = (name: string, status: string, text: string) =>
  eventually(() =>
    expect(api.ready('RateLimitDomain', name)).toMatchObject({ status, message: expect.stringContaining(text) }),
  );

beforeAll(async () => {
  api = await startApiServer();
  api.faults.ratelimitdomains = 404;
  tollgate = await startTollgate({
    config: closedDomain('filed'),
    env: { KUBECONFIG: api.kubeconfig },
    args: ['--watch-namespace', 'team'],
  });
  call = domainCaller(tollgate.ports.grpc);
});

test('without the CRD a replica is ready and serves its files, and takes the kind once it is there', async () => {
  expect([await call('filed'), await call('late')]).toEqual(['OVER_LIMIT', 'OK']);
  expect(await tollgate.metric('tollgate_kubernetes_up')).toBe(1);
  api.faults.ratelimitdomains = undefined;
  api.apply(closedDomain('late'));
  await becomes('OVER_LIMIT', 'late');
  await hasStatus('late', 'True', 'in force');
  expect(tollgate.logs().filter(({ msg }) => msg.includes('counts as having none'))).toHaveLength(1);
});

test('an edit keeps what was counted, and a deletion ends the limit', async () => {
  const sized = (limit: number) =>
    closedDomain('sized', { descriptors: [], limits: [{ name: 'hour', limit, window: '1h' }] });
  api.apply(sized(1));
  await hasStatus('sized', 'True', 'in force');
  expect([await call('sized'), await call('sized')]).toEqual(['OK', 'OVER_LIMIT']);
  api.apply(sized(2));
  await eventually(() => api.ready('RateLimitDomain', 'sized').observedGeneration === 2);
  expect([await call('sized'), await call('sized')]).toEqual(['OK', 'OVER_LIMIT']);
  api.delete('RateLimitDomain', 'sized');
  await becomes('OK', 'sized');
});

test('of two resources for one domain the older keeps it, even when edited, until it is deleted', async () => {
  api.apply(closedDomain('z-older', { domain: 'shop' }), closedDomain('a-newer', { domain: 'shop', action: 'Audit' }));
  api.apply(closedDomain('z-older', { domain: 'shop', action: 'Deny' }));
  await hasStatus('a-newer', 'False', 'RateLimitDomain/z-older has the domain "shop" too');
  await hasStatus('z-older', 'True', 'in force');
  expect(await call('shop')).toBe('OVER_LIMIT');
  api.delete('RateLimitDomain', 'z-older');
  await hasStatus('a-newer', 'True', 'in force');
  expect(await call('shop')).toBe('OK');
});

test("a file's domain beats the cluster's", async () => {
  api.apply(closedDomain('a-rival', { domain: 'filed', action: 'Audit' }));
  await hasStatus('a-rival', 'False', 'RateLimitDomain/filed has the domain');
  expect(await call('filed')).toBe('OVER_LIMIT');
  api.delete('RateLimitDomain', 'a-rival');
});

test.each([
  ['rule', { limits: [{ name: 'hour', limit: 1, window: '1h', when: 'descriptor[0]' }] }, 'spec.limits[0].when'],
  ['schema', { descriptors: 'none' }, 'spec.descriptors'],
])('a domain with a mistake in its %s is unavailable, and no other is', async (name, mistake, field) => {
  api.apply(closedDomain(`bad-${name}`, { domain: name, ...mistake }));
  await hasStatus(`bad-${name}`, 'False', field);
  expect([await call(name), await call('filed')]).toEqual(['UNAVAILABLE', 'OVER_LIMIT']);
  expect(await tollgate.metric('tollgate_config_broken_resources')).toBe(1);
  api.apply(closedDomain(`bad-${name}`, { domain: name }));
  await becomes('OVER_LIMIT', name);
});
