import { expect, test } from 'vitest';
import { consumerCommand } from '../../../cmd/consumer.js';
import { exportCommand } from '../../../cmd/export.js';
import { importCommand } from '../../../cmd/import.js';
import { keyCommand } from '../../../cmd/key.js';
import { revokeCommand } from '../../../cmd/revoke.js';
import { secretCommand } from '../../../cmd/secret.js';
import { usageCommand } from '../../../cmd/usage.js';
import { freePort, randomSecret, signToken, startTollgate, type CliOptions } from '../../support/index.js';
import { cli, CONFIG, consumerWithKey, ENV, outcome, sha256, SSO_SECRET, succeed } from './support.js';

const tollgate = await startTollgate({ config: CONFIG, env: ENV });

async function run(line: string, options?: CliOptions) {
  const { code, stdout, stderr } = await cli(tollgate, line.split(' '), options);
  expect(code, stderr).toBe(0);
  return stdout;
}

const runJson = async (line: string, options?: CliOptions) => JSON.parse(await run(`${line} --json`, options));

test('consumer', async () => {
  const created = await run('consumer create a/.. --plan free --scope read --attribute zip=0150 --attribute seats:=3');
  expect(created).toMatch(/^ID +a\/\.\.\nSTATUS +active\n/);
  expect(await runJson('consumer suspend a/..')).toMatchObject({ attributes: { zip: '0150', seats: 3 } });
  expect(await runJson('consumer update a/.. --plan pro')).toMatchObject({ suspended: true, scopes: ['read'] });
  expect(await run('consumer list')).toMatch(/^ID +PLAN .*\ndeclared +pro .*\na\/\.\. +pro +suspended +0 +0 +stored/);
  expect(await runJson('consumer resume a/..')).toMatchObject({ suspended: false, plan: 'pro' });
  await run('consumer update a/.. --no-plan --no-scopes --attribute seats:=null');
  const { plan, scopes, attributes } = await runJson('consumer get a/..');
  expect([plan, scopes, attributes]).toEqual([undefined, [], { zip: '0150' }]);
  const { stderr } = await cli(tollgate, ['consumer', 'list', '--limit', '1']);
  expect(stderr).toMatch(/ends with its process\n.*--all shows the rest/);
  expect(await runJson('consumer delete a/..')).toEqual({ deleted: 'a/..' });
  expect((await tollgate.admin('GET', '/v1/consumers/a%2F..')).status).toBe(404);
});

test('key', async () => {
  await succeed(tollgate, 'PUT', '/v1/consumers/keyed', {});
  const key = (await run('key issue keyed --authenticator keys')).trimEnd();
  const imported = await runJson(`key import keyed --authenticator keys --sha256 ${sha256('legacy')} --expires-in 1d`);
  expect((Date.parse(imported.expiresAt) - Date.now()) / 86_400_000).toBeCloseTo(1, 1);
  const rotated = await runJson(`key rotate keyed --authenticator keys --overlap 0s --replaces ${imported.id}`);
  expect(await run('key list keyed')).toMatch(
    new RegExp(`^ID .*\n.*\n${rotated.id} +keys +\\S+ +- +\\w{4} +- +\\(all\\) +-\n$`),
  );
  await run(`key revoke keyed ${rotated.id}`);
  const outcomes = [key, 'legacy', rotated.key].map((token) => outcome(tollgate, '/keys', token));
  expect(await Promise.all(outcomes)).toEqual(['ok', 'invalid_token', 'invalid_token']);
});

test('secret', async () => {
  await succeed(tollgate, 'PUT', '/v1/consumers/app', {});
  const outcomeOf = async (secret: string) => outcome(tollgate, '/apps', await signToken(secret, { sub: 'app' }));
  const own = randomSecret();
  const issued = (await run('secret issue app --authenticator apps')).trimEnd();
  const { id } = await runJson('secret import app --authenticator apps', { input: `${own}\r\n` });
  const rotated = await runJson('secret rotate app --authenticator apps --overlap 1h');
  expect(await outcomeOf(own)).toBe('ok');
  await run(`secret revoke app ${id}`);
  expect(await Promise.all([issued, own, rotated.secret].map(outcomeOf))).toEqual(['ok', 'invalid_token', 'ok']);
  expect(await runJson('secret list app')).toMatchObject([{ expiresAt: expect.any(String) }, { id: rotated.id }]);
});

test('revoke', async () => {
  const token = await signToken(SSO_SECRET);
  const { id } = await runJson('revoke token --authenticator sso', { input: `${token}\n` });
  expect(await outcome(tollgate, '/sso', token)).toBe('token_revoked');
  await run('revoke subject bob\x1b[2J --jti 7 --authenticator sso --expires-in 1h');
  await run(`revoke lift -- ${id}`);
  expect(await outcome(tollgate, '/sso', token)).toBe('ok');
  expect(await run('revoke list')).toMatch(/^ID .*\n\S+ +sso +jti +bob\\u001b\[2J +7 .*Z\n$/);
});

test('usage draws a bar for each limit', async () => {
  const { key } = await consumerWithKey(tollgate, 'metered', { plan: 'free' });
  for (let i = 0; i < 10; i++) await tollgate.check('/keys', { token: key });
  const plain = await run('usage metered', { env: { NO_COLOR: '1', FORCE_COLOR: '1' } });
  expect(plain).toMatch(/^hour +plan\/free +1h +█{20} +10\/10 +0 /m);
  expect(plain).toMatch(/^burst .* █{10}░{10} +10\/20 +10 /m);
  expect(plain).toMatch(/^month .* █{2}░{18} +10\/100 +90 /m);
  expect(await run('usage metered', { env: { FORCE_COLOR: '1' } })).toContain('\x1b[31m█');
  const { limits } = await runJson('usage metered --reset --limit burst');
  expect(limits.map(({ used }: any) => used)).toEqual([10, 0, 10]);
});

test.each([
  ['consumer get nobody', {}, 'there is no consumer with this id'],
  ['consumer create new --plan fre', {}, 'plan: there is no Plan "fre"'],
  ['consumer list', { TOLLGATE_ADMIN_TOKEN: undefined }, 'set TOLLGATE_ADMIN_TOKEN'],
  ['consumer list', { TOLLGATE_ADMIN_TOKEN: 'wrong' }, 'the admin token is wrong'],
  ['consumer list', { TOLLGATE_ADMIN_URL: `http://127.0.0.1:${await freePort()}` }, 'cannot reach the admin API'],
  ['consumer list', { TOLLGATE_ADMIN_URL: `http://127.0.0.1:${tollgate.ports.metrics}` }, 'check --admin-url'],
  ['import missing.ndjson', {}, 'no such file'],
  ['export -o missing/backup', {}, 'cannot write missing/backup'],
])('failure %# of `%s` names its cause', async (line, env, cause) => {
  const { code, stdout, stderr } = await cli(tollgate, line.split(' '), { env });
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toContain(cause);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('the help of every command has an example', () => {
  const makers = [
    consumerCommand,
    keyCommand,
    secretCommand,
    revokeCommand,
    usageCommand,
    exportCommand,
    importCommand,
  ];
  for (const top of makers.map((make) => make())) {
    for (const command of [top, ...top.commands]) {
      let help = '';
      command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
      expect(help).toContain(`$ tollgate ${top.name()} ${command === top ? '' : command.name()}`);
    }
  }
});
