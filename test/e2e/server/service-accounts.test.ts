import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { reviewedAs, startApiServer } from '../../support/api-server.js';
import {
  configDir,
  eventually,
  resource,
  runCli,
  startStack,
  startTollgate,
  tempDir,
  writeFiles,
  type Stack,
} from '../../support/index.js';
import { recordLoadedCode } from '../../support/loaded-code.js';
import { accountToken, issueToken } from '../../support/service-accounts.js';

const CART = 'system:serviceaccount:shop:cart';
const NO_CLUSTER = { KUBECONFIG: undefined, KUBERNETES_SERVICE_HOST: undefined };
const workloads = resource('Authenticator', 'workloads', { serviceAccount: { audiences: ['orders'] } });
const policy = resource('AdmissionPolicy', 'api', {
  authenticators: ['workloads'],
  upstreamHeaders: { set: { 'x-caller': 'identity.id' } },
});

let api: Awaited<ReturnType<typeof startApiServer>>;
let stack: Stack;
const statusOf = async (token: string) => (await stack.request('/', { token })).status;
const calls = (result: string) =>
  stack.tollgate.metric('tollgate_provider_calls_total', { authenticator: 'workloads', result });

beforeAll(async () => {
  api = await startApiServer();
  api.apply(workloads);
  stack = await startStack({
    config: [policy],
    env: { KUBECONFIG: api.kubeconfig },
    args: ['--watch-namespace', 'team', '--decision-log', 'all'],
  });
});

test('a custom resource admits a service account with one review, which is counted', async () => {
  await eventually(() => expect(api.ready('Authenticator', 'workloads')).toMatchObject({ status: 'True' }));
  const token = issueToken(api, 'shop', 'cart');
  for (let i = 0; i < 3; i++) expect((await stack.request('/', { token })).json.headers['x-caller']).toEqual([CART]);
  expect([api.reviews.length, await calls('accepted')]).toEqual([1, 1]);
});

test('a revoked token stays out when its signature is spelled another way', async () => {
  const token = issueToken(api, 'shop', 'till');
  api.verdicts.set(`${token}A`, reviewedAs('shop', 'till'));
  expect(await statusOf(token)).toBe(200);
  await stack.tollgate.admin('POST', '/v1/revocations', { authenticator: 'workloads', token });
  for (const spelling of [token, `${token}A`])
    expect((await stack.request('/', { token: spelling })).json.code).toBe('token_revoked');
});

test('a refusal is a 401 and an outage a 503, and no token is logged though the API server quotes it', async () => {
  const [refused, failed] = [accountToken('shop', 'cart'), accountToken('shop', 'cart')];
  api.verdicts.set(refused, { error: `who is ${refused.split('.')[2]}, or ${refused}?` });
  api.verdicts.set(failed, { error: `webhook: dial tcp: ${failed}` });
  expect([await statusOf(refused), await statusOf(failed)]).toEqual([401, 503]);
  expect([await calls('refused'), await calls('error')]).toEqual([1, 1]);
  await eventually(() => expect(stack.tollgate.logs()).toContainEqual(expect.objectContaining({ status: 503 })));
  const { stdout, stderr } = stack.tollgate.process;
  expect(stdout).toContain('who is [redacted]');
  for (const part of api.reviews.flatMap(({ token }) => token.split('.'))) expect(stdout + stderr).not.toContain(part);
});

test('explain asks through a server, and offline takes a stand-in', async () => {
  const token = issueToken(api, 'shop', 'cart');
  const { adminUrl, adminToken } = stack.tollgate;
  const request = ['explain', '/', '--header', `authorization: Bearer ${token}`];
  const offline = { env: { KUBECONFIG: api.kubeconfig } };
  const config = ['--config', configDir([workloads, policy])];
  const standIn = ['--as', 'workloads', '--claim', 'namespace=shop', '--claim', 'name=cart'];
  const asked = api.reviews.length;
  const [online, withToken, withStandIn] = await Promise.all([
    runCli([...request, '--admin-url', adminUrl], { env: { TOLLGATE_ADMIN_TOKEN: adminToken } }),
    runCli([...request, ...config], offline),
    runCli(['explain', '/', ...config, ...standIn], offline),
  ]);
  expect(online.stdout).toContain(CART);
  expect(online.stdout).not.toContain(token);
  expect(withToken.stdout).toContain('stand in for the token with --as');
  expect(withStandIn.stdout).toContain(CART);
  expect(api.reviews).toHaveLength(asked + 1);
});

test('serve does not start with no cluster to ask', async () => {
  const { code, stderr } = await runCli(['serve', '--config', configDir([workloads, policy])], { env: NO_CLUSTER });
  expect(code).not.toBe(0);
  expect(stderr).toMatch(/serviceAccount.*needs KUBECONFIG, or to run in a pod/);
});

test('the Kubernetes client is loaded by the reload that needs it, and waits for a broken kubeconfig', async () => {
  const loaded = recordLoadedCode();
  const folder = tempDir({ config: 'not: [yaml' });
  const tollgate = await startTollgate({
    config: [resource('AdmissionPolicy', 'api', { authenticators: ['anonymous'] })],
    env: { KUBECONFIG: join(folder, 'config'), ...loaded.env },
  });
  expect(loaded.includes('makeApiClient')).toBe(false);

  tollgate.writeConfig([workloads, policy]);
  tollgate.signal('SIGHUP');
  await tollgate.process.waitUntil('it says why', () => tollgate.process.stdout.includes('cannot read KUBECONFIG'));
  expect(loaded.includes('makeApiClient')).toBe(true);
  const status = async () => (await tollgate.check('/', { token: issueToken(api, 'shop', 'cart') })).status;
  expect(await status()).toBe(503);
  writeFiles(folder, { config: readFileSync(api.kubeconfig, 'utf8') });
  await eventually(async () => expect(await status()).toBe(200));
});
