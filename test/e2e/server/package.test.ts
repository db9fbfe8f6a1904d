import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { randomSecret, repoPath, runCli, runOk, startStack, tempDir } from '../../support/index.js';

test('the tarball installs with no build step, and does the job', { timeout: 300_000 }, async () => {
  const cwd = tempDir({ 'package.json': '{"private": true}' });
  // npm pack runs `prepare` even with --ignore-scripts, which would rewrite dist/ under the other tests.
  const packed = await runOk('npm', ['pack', '--json', '--script-shell', 'true', '--pack-destination', cwd], {
    cwd: repoPath(),
  });
  const tarball = join(cwd, JSON.parse(packed)[0].filename);
  await runOk('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', tarball], { cwd });

  for (const tool of ['@bufbuild/buf', 'typescript', 'ts-proto', 'node-gyp']) {
    expect(existsSync(join(cwd, 'node_modules', tool)), tool).toBe(false);
  }

  const installed = { command: [join(cwd, 'node_modules/.bin/tollgate')], cwd, env: { DEMO_SECRET: randomSecret() } };
  const config = readFileSync(repoPath('test/programs/demo/config.yaml'), 'utf8');
  const { request } = await startStack({ ...installed, config, redis: true });
  const token = (await runCli(['token', '--secret-env', 'DEMO_SECRET', '--sub', 'alice'], installed)).stdout.trim();

  expect((await request('/', { token })).json.headers['x-user-id']).toEqual(['alice']);
  expect((await request('/')).status).toBe(401);
  const statuses = [];
  for (let i = 0; i < 3; i++) statuses.push((await request('/', { token })).status);
  expect(statuses).toEqual([200, 200, 429]);
});
