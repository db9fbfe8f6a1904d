import { expect, test } from 'vitest';
import { asLines, CONFIG, ENV, outcome, sha256 } from '../e2e/admin/support.js';
import { shippedNodeOptions, signToken, startRedis, startTollgate } from '../support/index.js';

const CONSUMERS = 4000;
const MB = 2 ** 20;
const secretOf = (i: number) => sha256(`secret-${i}`);

test('4,000 signing secrets in use hold no buffers but their own', async () => {
  const env = { ...ENV, NODE_OPTIONS: shippedNodeOptions() };
  const tollgate = await startTollgate({ config: CONFIG, env, redis: await startRedis() });
  const consumers = Array.from({ length: CONSUMERS }, (_, i) => ({
    id: `app-${i}`,
    signingSecrets: [{ authenticator: 'apps', value: secretOf(i) }],
  }));
  const imported = await tollgate.admin('POST', '/v1/import', undefined, { body: asLines(consumers) });
  expect(imported.json).toMatchObject({ consumers: CONSUMERS });

  // Other traffic passes between one consumer's first call and the next one's, so no two secrets share a pool.
  const headers = { 'x-filler': 'x'.repeat(30_000) };
  for (let i = 0; i < CONSUMERS; i++) {
    const token = await signToken(secretOf(i), { sub: `app-${i}` });
    const [result] = await Promise.all([
      outcome(tollgate, '/apps', token),
      tollgate.check('/apps', { headers }),
      tollgate.check('/apps', { headers }),
    ]);
    expect(result).toBe('ok');
  }

  const { value } = await tollgate.metrics();
  const [residentMB, externalMB] = ['process_resident_memory_bytes', 'nodejs_external_memory_bytes'].map((name) =>
    Math.round(value(name) / MB),
  );
  console.log(`${residentMB} MB resident, ${externalMB} MB of buffers`);
  expect(externalMB).toBeLessThan(80);
  expect(residentMB).toBeLessThan(300);
});
