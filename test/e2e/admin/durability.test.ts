import { expect, test } from 'vitest';
import { warnIfNotDurable } from '../../../src/store/redis/durability.js';
import { eventually, startRedis, startTollgate } from '../../support/index.js';
import { CONFIG, ENV } from './support.js';

const without = (commands: string) => ({ name: 'limited', password: 'password', rules: `~* &* +@all ${commands}` });
const EVICTS = ['--maxmemory-policy', 'allkeys-lru'];

test.each([
  ['keeps a log', { args: ['--appendonly', 'yes'] }, []],
  ['takes snapshots', { args: ['--save', '60 1'] }, [/^info .*last snapshot/]],
  ['saves nothing', {}, [/^warn .*does not persist/]],
  ['evicts', { args: [...EVICTS, '--appendonly', 'yes'] }, [/^warn .*may evict/]],
  ['forbids CONFIG', { args: EVICTS, user: without('-config') }, [/^warn .*may evict/, /^warn .*may not persist/]],
  ['forbids INFO', { user: without('-config -info') }, []],
])('a Redis that %s', async (_, options, expected) => {
  const redis = await startRedis(options);
  const lines: string[] = [];
  const at = (level: string) => (_: object, message: string) => void lines.push(`${level} ${message}`);
  await warnIfNotDurable('shard', redis.client, { info: at('info'), warn: at('warn'), error: at('error') });
  expect(lines).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});

test('a server warns at start-up, and works without CONFIG', async () => {
  const redis = await startRedis({ args: [...EVICTS, '--rename-command', 'CONFIG', ''] });
  const tollgate = await startTollgate({ config: CONFIG, env: ENV, redis });
  await eventually(() => expect(tollgate.process.stdout).toMatch(/may evict[^]*may not persist/));
  expect((await tollgate.admin('PUT', '/v1/consumers/acme', {})).status).toBe(201);
});
