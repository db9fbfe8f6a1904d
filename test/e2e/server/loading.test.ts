import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { repoPath, resource, runCli, startTollgate } from '../../support/index.js';
import { recordLoadedCode } from '../../support/loaded-code.js';

test('the admin API is loaded by its first requests, and answers all of them', async () => {
  const loaded = recordLoadedCode();
  const config = [resource('AdmissionPolicy', 'api', { authenticators: ['anonymous'] })];
  const tollgate = await startTollgate({ config, env: loaded.env });
  expect((await tollgate.check('/')).allowed).toBe(true);
  expect(loaded.includes('node_modules/fastify/')).toBe(false);

  const ids = ['a', 'b', 'c'];
  const answers = await Promise.all(ids.map((id) => tollgate.admin('PUT', `/v1/consumers/${id}`, {})));
  expect(answers.map(({ status }) => status)).toEqual([201, 201, 201]);
  expect(loaded.includes('node_modules/fastify/')).toBe(true);
});

test('validate loads nothing of the server', async () => {
  const loaded = recordLoadedCode();
  const { code } = await runCli(['validate', repoPath('src/config/starter')], { env: loaded.env });
  expect(code).toBe(0);
  expect(loaded.includes('node_modules/yaml/')).toBe(true);
  const libraries = ['ioredis', 'prom-client', 'fastify', 'undici', 'pino'];
  expect(libraries.filter((name) => loaded.includes(`node_modules/${name}/`))).toEqual([]);
});

test('the bundle names its libraries, with their locked versions and their licenses', () => {
  const read = (path: string) => readFileSync(repoPath(path), 'utf8');
  const { packages } = JSON.parse(read('package-lock.json'));
  const urls = JSON.parse(read('dist/bundled.cdx.json')).components.map(({ purl }: any) => purl);
  for (const name of ['jose', 'ioredis', 'prom-client', '@kubernetes/client-node']) {
    const { version } = packages[`node_modules/${name}`];
    expect(urls).toContain(`pkg:npm/${name.replace('@', '%40')}@${version}`);
    expect(read('dist/LICENSES.txt')).toContain(`${name} ${version}`);
  }
  expect(read('dist/LICENSES.txt')).toContain(read('node_modules/jose/LICENSE.md').trim());
  expect(urls.filter((url: string) => /vitest|typescript@|grpc-js/.test(url))).toEqual([]);
});
