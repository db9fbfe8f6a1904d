import { beforeAll, expect, test } from 'vitest';
import { onCleanup, resource, startStack, type Stack } from '../support/index.js';
import { freshNamespace, type Namespace } from './support.js';
import { accessOfRelease, watchedNamespace } from './watched-namespace.js';

const POD = "has(identity.claims['kubernetes.io'].pod) ? identity.claims['kubernetes.io'].pod.name : 'none'";
const config = [
  resource('Authenticator', 'workloads', { serviceAccount: { audiences: ['orders', 'orders-v2'], cacheFor: '1s' } }),
  resource('AdmissionPolicy', 'api', {
    authenticators: ['workloads'],
    upstreamHeaders: { set: { 'x-caller': 'identity.id', 'x-namespace': 'identity.claims.namespace', 'x-pod': POD } },
  }),
];

let namespace: Namespace;
let access: Awaited<ReturnType<typeof accessOfRelease>>;
let stack: Stack;

async function tokenOf(account: string, ...flags: string[]) {
  await namespace.tryKubectl(['create', 'serviceaccount', account]);
  return (await namespace.kubectl(['create', 'token', account, ...flags])).trim();
}
const statusOf = async (token: string) => (await stack.request('/', { token })).status;
const SOON = { timeout: 30_000, interval: 250 };

beforeAll(async () => {
  namespace = await freshNamespace();
  expect(await namespace.release('tollgate')).toMatchObject({ code: 0 });
  // The ClusterRole and its binding would outlive the namespace.
  onCleanup(() => namespace.tryHelm(['uninstall', 'tollgate']));
  access = await accessOfRelease(namespace);
  stack = await startStack({ config, env: { KUBECONFIG: access.KUBECONFIG } });
}, 120_000);

test('the right comes only with tokenReview.enabled, and until then the log names that value', async () => {
  const token = await tokenOf('cart', '--audience=orders');
  expect(await statusOf(token)).toBe(503);
  await expect.poll(() => stack.tollgate.process.stdout).toContain('set tokenReview.enabled');

  expect(await namespace.release('tollgate', { tokenReview: { enabled: true } })).toMatchObject({ code: 0 });
  await expect.poll(() => statusOf(token), SOON).toBe(200);
  const canI = (...what: string[]) =>
    namespace.tryKubectl(['auth', 'can-i', ...what, `--as=system:serviceaccount:${namespace.name}:tollgate`]);
  expect((await canI('list', 'secrets')).stdout.trim()).toBe('no');
  expect((await canI('create', 'subjectaccessreviews')).stdout.trim()).toBe('no');
});

test.each(['orders', 'orders-v2'])('a token for %s is its service account', async (audience) => {
  const { json } = await stack.request('/', { token: await tokenOf('cart', `--audience=${audience}`) });
  expect(json.headers).toMatchObject({
    'x-caller': [`system:serviceaccount:${namespace.name}:cart`],
    'x-namespace': [namespace.name],
  });
});

test('a token for another service, or for the API server itself, is refused', async () => {
  for (const token of [await tokenOf('cart', '--audience=billing'), await tokenOf('cart')]) {
    const { status, json } = await stack.request('/', { token });
    expect([status, json.detail]).toEqual([401, 'the token is for another audience']);
  }
});

test('an altered token and a made-up one are refused', async () => {
  const [header, , signature] = (await tokenOf('cart', '--audience=orders')).split('.');
  const [, claims] = (await tokenOf('till', '--audience=orders')).split('.');
  for (const token of [`${header}.${claims}.${signature}`, 'made-up']) expect(await statusOf(token)).toBe(401);
});

test('a token ends when its account is deleted', async () => {
  const token = await tokenOf('timeout', '--audience=orders');
  expect(await statusOf(token)).toBe(200);
  await namespace.kubectl(['delete', 'serviceaccount', 'timeout']);
  await expect.poll(() => statusOf(token), SOON).toBe(401);
});

test("a pod's token names the pod, and ends when the pod is deleted", async () => {
  await namespace.kubectl(['create', 'serviceaccount', 'worker']);
  // No node matches, so the pod never runs.
  const overrides = JSON.stringify({ spec: { serviceAccountName: 'worker', nodeSelector: { none: 'none' } } });
  await namespace.kubectl(['run', 'worker-1', '--image=never-pulled', `--overrides=${overrides}`]);
  const token = await tokenOf('worker', '--audience=orders', '--bound-object-kind=Pod', '--bound-object-name=worker-1');
  expect((await stack.request('/', { token })).json.headers['x-pod']).toEqual(['worker-1']);
  await namespace.kubectl(['delete', 'pod', 'worker-1']);
  await expect.poll(() => statusOf(token), SOON).toBe(401);
});

test('an outage is a 503, and ends by itself', async () => {
  const token = await tokenOf('cart', '--audience=orders');
  await access.link.cut();
  expect(await statusOf(token)).toBe(503);
  await access.link.restore();
  await expect.poll(() => statusOf(token), SOON).toBe(200);
});

test("a subject's revocation ends its tokens, and spares later ones", async () => {
  const token = await tokenOf('leaked', '--audience=orders');
  expect(await statusOf(token)).toBe(200);
  const subject = `system:serviceaccount:${namespace.name}:leaked`;
  await stack.tollgate.admin('POST', '/v1/revocations', { authenticator: 'workloads', subject });
  expect((await stack.request('/', { token })).json.code).toBe('token_revoked');
  await expect.poll(async () => statusOf(await tokenOf('leaked', '--audience=orders')), SOON).toBe(200);
});

test('as a custom resource it needs an audience, and can make a namespace a Consumer', async () => {
  const cluster = await watchedNamespace({ tokenReview: { enabled: true } });
  onCleanup(() => cluster.tryHelm(['uninstall', 'tollgate']));
  const teams = (serviceAccount: object) => resource('Authenticator', 'teams', { serviceAccount });
  expect((await cluster.tryApply(teams({ cacheFor: '1s' }))).stderr).toContain('audiences');

  const watching = await cluster.start();
  await cluster.apply([
    teams({ audiences: ['orders'], consumer: 'claims.namespace' }),
    resource('Consumer', namespace.name, {}),
    resource('AdmissionPolicy', 'teams', {
      match: [{ paths: ['/teams'] }],
      authenticators: ['teams'],
      upstreamHeaders: { set: { 'x-caller': 'identity.id' } },
    }),
  ]);
  await cluster.waitUntilReady();
  const token = await tokenOf('cart', '--audience=orders');
  const caller = async () => (await watching.request('/teams', { token })).json.headers?.['x-caller'];
  await expect.poll(caller, SOON).toEqual([namespace.name]);
});

test('no token has reached the log', () => {
  expect(stack.tollgate.process.stdout).not.toMatch(/eyJ[\w-]{20}/);
});
