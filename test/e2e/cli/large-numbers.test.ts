import { expect, test } from 'vitest';
import { joined, yamlOf } from '../../unit/config/helpers.js';
import { request, runCli, startTollgate, tempDir } from '../../support/index.js';

const ID = '9007199254740993';
const SECRET = 'a-made-up-secret-of-32-bytes-or-more';
const CONFIG = joined(
  yamlOf('Authenticator', 'sso', 'jwt: {algorithms: [HS256], keys: {static: [{env: SECRET}]}}'),
  yamlOf(
    'AdmissionPolicy',
    'api',
    'authenticators: [sso]',
    `validations: [{expression: "identity.claims.id == ${ID} && (!has(request.json) || request.json.id == ${ID})"}]`,
    'respond: {json: "{\'id\': identity.claims.id}"}',
  ),
);

test('token signs each number as it was written', async () => {
  const claims = [`id=${ID}`, `org={"ids":[-${ID},123456789012345678901234]}`, 'zip=0123', 'jti=null'];
  const args = ['token', '--secret-env', 'SECRET', ...claims.flatMap((claim) => ['--claim', claim])];
  const { stdout } = await runCli(args, { env: { SECRET } });
  const payload = Buffer.from(stdout.split('.')[1]!, 'base64url').toString();
  expect(payload).toContain(`"id":${ID},"org":{"ids":[-${ID},123456789012345678901234]},"zip":"0123"}`);
  expect(Object.keys(JSON.parse(payload))).toEqual(['iat', 'exp', 'id', 'org', 'zip']);
});

test('explain takes a long claim as the integer that a token would hold', async () => {
  const explain = (id: string) =>
    runCli(['explain', '--json', '--config', '.', '--as', 'sso', '--claim', 'sub=ada', '--claim', `id=${id}`, '/'], {
      cwd: tempDir({ 'a.yaml': CONFIG }),
      env: { SECRET },
    });
  expect((await explain(ID)).stdout).toContain('"verdict": "respond"');
  expect((await explain('9007199254740992')).stdout).toContain('validation_failed');
});

test('the admin API keeps the digits of a claim, and refuses an attribute that would lose them', async () => {
  const tollgate = await startTollgate({ config: CONFIG, env: { SECRET } });
  const post = (path: string, body: string) =>
    request(tollgate.ports.admin, path, {
      method: 'POST',
      body,
      headers: { authorization: `Bearer ${tollgate.adminToken}` },
    });
  const claims = `{"sub":"ada","id":${ID}}`;
  const explained = await post(
    '/v1/explain',
    `{"request":{"path":"/"},"as":{"authenticator":"sso","claims":${claims}}}`,
  );
  expect(explained.json.answer.body).toBe(`{"id":${ID}}`);
  const created = await post('/v1/consumers', `{"id":"acme","attributes":{"tenant":${ID}}}`);
  expect(created.json.detail).toContain('too large to keep exactly');
});

test('a Test keeps the digits of claims, bodies and expected JSON', async () => {
  const token = `{secret: ${SECRET}, claims: {sub: ada, id: ${ID}, exp: 4000000000}}`;
  const steps = [
    'steps:',
    `  - {request: {path: /, body: {id: ${ID}}}, as: {authenticator: sso, claims: {sub: ada, id: ${ID}}}, expect: {json: {id: ${ID}}}}`,
    `  - {request: {path: /}, token: ${token}, expect: {status: 200}}`,
    `  - {request: {path: /, body: {id: 9007199254740992}}, token: ${token}, expect: {status: 403}}`,
  ];
  const cwd = tempDir({ 'a.yaml': joined(CONFIG, yamlOf('Test', 'exact', ...steps)) });
  expect(await runCli(['test', '.'], { cwd, env: { SECRET } })).toMatchObject({ code: 0, stderr: '' });
});
