import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { findBinary, findTool, tempDir } from '../index.js';

function script(name: string, body = '') {
  const dir = tempDir({ [name]: `#!/bin/sh\n${body}\n` });
  chmodSync(join(dir, name), 0o755);
  return { dir, path: join(dir, name) };
}

const engine = async () => {};
const noEngine = () => Promise.reject(new Error('no engine'));
const bareMachine = () => ({ PATH: tempDir(), TOLLGATE_TEST_CACHE: tempDir() });

describe('the tool finder', () => {
  test('prefers the variable, then PATH, then a container', async () => {
    const [named, onPath] = [script('my-redis'), script('redis-server')];
    const find = (env: object) => findTool('redis-server', { env: { ...bareMachine(), ...env }, prepareImage: engine });

    expect(await find({ PATH: onPath.dir, TOLLGATE_TEST_REDIS: named.path })).toEqual({
      source: 'variable',
      path: named.path,
    });
    expect(await find({ PATH: onPath.dir })).toEqual({ source: 'path', path: onPath.path });
    expect(await find({ TOLLGATE_TEST_REDIS_IMAGE: 'mine' })).toEqual({ source: 'container', image: 'mine' });
    expect(await find({ PATH: onPath.dir, TOLLGATE_TEST_REDIS: 'container' })).toMatchObject({ source: 'container' });
  });

  test('installs a package last, and once however many ask', async () => {
    const go = script('go', 'echo "$@" >> "$0.calls"; : > "$GOBIN/helm"');
    const env = { ...bareMachine(), PATH: go.dir };
    const tools = await Promise.all([1, 2, 3].map(() => findTool('helm', { env })));

    expect(tools).toEqual(Array(3).fill({ source: 'package', path: expect.stringContaining(env.TOLLGATE_TEST_CACHE) }));
    expect(readFileSync(`${go.path}.calls`, 'utf8')).toMatch(/^install .* helm\.sh\S+\n$/);
  });

  test('takes the conda-forge build where micromamba is installed', async () => {
    const install = 'while [ "$1" != --prefix ]; do shift; done; /bin/mkdir -p "$2/bin"; echo "$3" > "$2/bin/helm"';
    const [micromamba, go] = [script('micromamba', install), script('go', ': > "$0.calls"')];
    const env = { ...bareMachine(), PATH: [micromamba.dir, go.dir].join(delimiter) };

    expect(readFileSync(await findBinary('helm', { env }), 'utf8')).toMatch(/^kubernetes-helm=/);
    expect(existsSync(`${go.path}.calls`)).toBe(false);
  });

  test('says why each package of a tool failed', async () => {
    await expect(findTool('helm', { env: bareMachine() })).rejects.toThrow(/package: .*micromamba ENOENT.*go ENOENT/);
  });

  test('passes over an Envoy of another version than the one asked for', async () => {
    const env = { ...bareMachine(), PATH: script('envoy', 'echo "envoy version: abc/1.40.0/Clean"').dir };
    const find = (version: string) => findTool('envoy', { env, version, prepareImage: engine });

    expect(await find('1.40.2')).toMatchObject({ source: 'path' });
    expect(await find('1.36.2')).toEqual({ source: 'container', image: 'envoyproxy/envoy:v1.36.2' });
  });

  test('refuses a variable that names no program, rather than using another', async () => {
    const env = { PATH: script('wrk').dir, TOLLGATE_TEST_WRK: '/no/such/wrk' };
    await expect(findTool('wrk', { env })).rejects.toThrow('TOLLGATE_TEST_WRK is /no/such/wrk');
  });

  test('says what it tried and what to install', async () => {
    const error = await findTool('redis-server', { env: bareMachine(), prepareImage: noEngine }).catch((e) => e);
    expect(error.message.split('\n')).toEqual([
      'Cannot find redis-server.',
      '  TOLLGATE_TEST_REDIS: not set',
      '  PATH: not found',
      '  container: no engine',
      expect.stringMatching(/^ {2}package: .*apt-get ENOENT/),
      'Install it (apt-get install redis-server, or brew install redis), or set TOLLGATE_TEST_REDIS to its path.',
    ]);
  });
});
