import { readFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { KubeConfig } from '@kubernetes/client-node';
import { expect, test } from 'vitest';
import { ApiClient } from '../../../src/kubernetes/api-client.js';
import { TokenReviews } from '../../../src/kubernetes/token-reviews.js';
import { reviewedAs, startApiServer, TOKEN } from '../../support/api-server.js';
import { tempDir } from '../../support/index.js';

const CALLER = 'the-callers-token';

async function setUp(deadlineMs = 60_000) {
  const api = await startApiServer();
  const file = JSON.parse(readFileSync(api.kubeconfig, 'utf8'));
  const load = () => {
    const config = new KubeConfig();
    config.loadFromString(JSON.stringify(file));
    return config;
  };
  const reviews = new TokenReviews(new ApiClient(load(), load), deadlineMs);
  return { api, file, review: () => reviews.review(CALLER, ['orders']) };
}

test('a review states the token and the audiences', async () => {
  const { api, review } = await setUp();
  const status = reviewedAs('shop', 'cart');
  api.verdicts.set(CALLER, status);
  expect(await review()).toMatchObject({ kind: 'TokenReview', status });
  expect(api.reviews).toEqual([{ token: CALLER, audiences: ['orders'] }]);
});

test.each<[string, (response: ServerResponse) => void, RegExp]>([
  ['a missing right', (response) => response.writeHead(403).end('{}'), /set tokenReview.enabled in the chart/],
  ['a redirect', (response) => response.writeHead(307, { location: '/elsewhere' }).end(), /redirects \(307\)/],
  ['throttling', (response) => response.writeHead(429).end(), /answered 429$/],
  [
    'an error that quotes the token',
    (response) => response.writeHead(400).end(JSON.stringify({ message: `cannot decode ${CALLER}` })),
    /^the API server answered 400$/,
  ],
  ['a page', (response) => response.end(`<html>${CALLER}`), /^the answer is not JSON$/],
  ['a huge answer', (response) => response.end(`"${'x'.repeat(2 ** 21)}"`), /larger than 1 MB/],
])('%s is a failure, and is asked for once', async (_, answer, message) => {
  const { api, review } = await setUp();
  api.verdicts.set(CALLER, answer);
  await expect(review()).rejects.toThrow(message);
  expect(api.reviews).toHaveLength(1);
});

test.each<[string, (response: ServerResponse) => void]>([
  ['silence', () => undefined],
  ['an answer that never ends', (response) => void response.write('{')],
])('%s ends at the deadline', async (_, answer) => {
  const { api, review } = await setUp(200);
  api.verdicts.set(CALLER, answer);
  await expect(review()).rejects.toThrow('no whole answer within 0.2 s');
});

test('a dropped connection is tried once more', async () => {
  const { api, review } = await setUp();
  api.verdicts.set(CALLER, (response) => response.destroy());
  await expect(review()).rejects.toThrow('socket hang up');
  expect(api.reviews).toHaveLength(2);
});

test("a rotation of Tollgate's own token costs no review", async () => {
  const { api, file, review } = await setUp();
  await review();
  api.acceptOnly(`${TOKEN}-2`);
  file.users[0].user.token = `${TOKEN}-2`;
  expect(await review()).toMatchObject({ kind: 'TokenReview' });
  api.acceptOnly(`${TOKEN}-3`);
  await expect(review()).rejects.toThrow("does not accept Tollgate's own credentials");
});

test('no token goes without TLS to anything but a loopback name', async () => {
  const { api, file, review } = await setUp();
  // This spelling leads to the test's own server, but is not one that counts as loopback.
  const { cluster } = file.clusters[0];
  cluster.server = cluster.server.replace('127.0.0.1', '[::ffff:127.0.0.1]');
  await expect(review()).rejects.toThrow('without TLS');
  expect(api.reviews).toEqual([]);
});

test('a pod without a mounted token is told the cure', async () => {
  const { file, review } = await setUp();
  file.clusters[0].cluster['certificate-authority'] = `${tempDir()}/kubernetes.io/serviceaccount/ca.crt`;
  await expect(review()).rejects.toThrow('the pod has no service account token; set tokenReview.enabled');
});
