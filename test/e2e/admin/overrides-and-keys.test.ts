import { expect, test } from 'vitest';
import { eventually } from '../../support/index.js';
import { cli, outcome, startPair, succeed } from './support.js';

const { one, two } = await startPair();
const run = (line: string) => cli(one, line.split(' '));
const overridesOf = async (id: string) => (await succeed(two, 'GET', `/v1/consumers/${id}`)).overrides;

test('the command sets and removes overrides by name, and refuses an unknown limit', async () => {
  await run('consumer create big --plan free --override hour=50');
  await run('consumer update big --override burst=2,burst=40,expiresAt=2090-01-01T00:00:00Z');
  const burst = { name: 'burst', limit: 2, burst: 40, expiresAt: '2090-01-01T00:00:00Z' };
  expect(await overridesOf('big')).toEqual([burst, { name: 'hour', limit: 50 }]);
  const misspelt = await run('consumer update big --override huor=5');
  expect(misspelt).toMatchObject({ code: 1, stderr: expect.stringContaining('huor') });
  await run('consumer update big --remove-override hour');
  expect(await overridesOf('big')).toEqual([burst]);
  await run('consumer update big --no-overrides');
  expect(await overridesOf('big')).toBeUndefined();
});

test("every replica lists a key's last use, and a rotation keeps its name and scopes", async () => {
  await succeed(one, 'PUT', '/v1/consumers/acme', { scopes: ['read', 'write'] });
  const key = (await run('key issue acme --authenticator keys --name dashboard --scope read')).stdout.trim();
  await eventually(async () => expect(await outcome(two, '/keys', key)).toBe('ok'));
  const line = new RegExp(`${key.slice(-4)} +\\S+:00:00.000Z +read +dashboard`);
  await eventually(async () => expect((await run('key list acme')).stdout).toMatch(line));
  const rotated = await run('key rotate acme --authenticator keys --overlap 1h --json');
  expect(JSON.parse(rotated.stdout)).toMatchObject({ name: 'dashboard', scopes: ['read'] });
  await succeed(one, 'PUT', '/v1/consumers/acme', await succeed(one, 'GET', '/v1/consumers/acme'));
});
