import { beforeAll, expect, test } from 'vitest';
import { ALGORITHMS } from '../../../src/store/counters.js';
import {
  inParallel,
  patientEnvoy,
  randomSecret,
  resource,
  signToken,
  startStack,
  tally,
  type Stack,
} from '../../support/index.js';

const secret = randomSecret();
// So long that no unit comes back, and no fixed window ends, while the test runs.
const window = '1000d';
const anchor = (algorithm: string) => (algorithm === 'FixedWindow' ? { anchor: 'Consumer' } : {});

let stack: Stack;
beforeAll(async () => {
  const policies = ALGORITHMS.map((algorithm) =>
    resource('AdmissionPolicy', algorithm.toLowerCase(), {
      match: [{ paths: [`/${algorithm}`] }],
      authenticators: ['sso'],
      quota: {
        headers: ['PerLimit'],
        limits: [
          { name: 'before', limit: 5000, window },
          { name: 'tight', algorithm, limit: 1000, window, onStoreFailure: 'Deny', ...anchor(algorithm) },
          { name: 'after', algorithm: 'TokenBucket', limit: 5000, window, key: "'everybody'" },
        ],
      },
    }),
  );
  const jwt = { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] }, consumer: 'claims.sub' };
  stack = await startStack({
    replicas: 2,
    env: { SECRET: secret },
    args: ['--decision-log', 'off', '--store-timeout', '20s'],
    config: [
      resource('Authenticator', 'sso', { jwt }),
      resource('Consumer', 'alice', { since: new Date().toISOString() }),
      ...policies,
    ],
    envoy: { edit: patientEnvoy },
  });
});

test.each(ALGORITHMS)(
  'of 3,000 calls to two replicas, 100 at a time, a %s of 1,000 admits 1,000, and its refusals charge nothing',
  async (algorithm) => {
    const token = await signToken(secret);
    const callsBefore = stack.upstream.calls();
    const answers = await inParallel(3000, 100, () => stack.request(`/${algorithm}`, { token }));
    expect(tally(answers.map(({ status }) => status))).toEqual({ 200: 1000, 429: 2000 });
    expect(stack.upstream.calls() - callsBefore).toBe(1000);

    const admitted = answers.filter(({ status }) => status === 200);
    expect(new Set(admitted.map(({ headers }) => headers['x-tight-ratelimit-remaining'])).size).toBe(1000);
    expect((await stack.request(`/${algorithm}`, { token })).headers).toMatchObject({
      'x-before-ratelimit-remaining': '4000',
      'x-after-ratelimit-remaining': '4000',
    });
    const labels = { owner: `policy/${algorithm.toLowerCase()}`, limit: 'tight' };
    for (const replica of stack.replicas)
      expect(await replica.metric('tollgate_quota_spent_total', labels)).toBeGreaterThan(100);
  },
  300_000,
);
