import { describe, expect, it } from 'vitest';
import { joined, yamlOf } from '../../unit/config/helpers.js';
import { freePort, runCli, tempDir, type Files } from '../../support/index.js';

const SSO = yamlOf('Authenticator', 'sso', 'jwt: {algorithms: [HS256], keys: {static: [{env: UNSET_SECRET}]}}');
const runOn = (files: Files, ...args: string[]) => runCli(args, { cwd: tempDir(files) });

describe('tollgate validate', () => {
  const broken = {
    'a.yaml': yamlOf('Plan', 'free', 'limts: []'),
    'b.yaml': yamlOf('AdmissionPolicy', 'api', 'authenticators: [sso]'),
  };
  const mistakes = [
    'a.yaml:5:3: Plan/free: spec.limts: unknown field (did you mean "limits"?)',
    'b.yaml:5:20: AdmissionPolicy/api: spec.authenticators[0]: no Authenticator is named "sso"',
  ];

  it('reports every mistake on stderr, with no stack trace, in the words with which serve refuses to start', async () => {
    const listeners = [
      '--grpc-listen',
      `127.0.0.1:${await freePort()}`,
      '--metrics-listen',
      `127.0.0.1:${await freePort()}`,
    ];
    const stderr = ['tollgate: the configuration has 2 mistakes:', ...mistakes, ''].join('\n');
    expect(await runOn(broken, 'validate', '.')).toEqual({ code: 1, stdout: '', stderr });
    expect(await runOn(broken, 'serve', '--config', '.', ...listeners)).toMatchObject({ code: 1, stderr });
  });

  it("warns of another router's parameter, as test does, and fails on it only with --strict", async () => {
    const files = {
      'a.yaml': yamlOf('AdmissionPolicy', 'api', "match: [{paths: ['/users/:id']}]", 'authenticators: [anonymous]'),
      'b.yaml': yamlOf('Test', 't', 'steps: [{request: {path: /users/7, body: NO}, expect: {status: 403}}]'),
    };
    const stderr =
      'warning: a.yaml:5:20: AdmissionPolicy/api: spec.match[0].paths[0]: ":id" is plain text here, not a parameter; ' +
      'write {id}. If the text is meant, write %3Aid\n';
    expect(await runOn(files, 'validate', '.')).toEqual({ code: 0, stdout: 'valid: 2 resources, 1 warning\n', stderr });
    expect(await runOn(files, 'test', '.')).toMatchObject({ code: 0, stderr });
    expect(await runOn(files, 'validate', '--strict', '.')).toEqual({
      code: 1,
      stdout: '',
      stderr: `${stderr}tollgate: the configuration has 1 warning, and --strict allows none\n`,
    });
    expect(await runOn({ 'a.yaml': yamlOf('Plan', 'free') }, 'validate', '--strict', '.')).toMatchObject({ code: 0 });
  });

  it('names what kubectl and Helm would read differently', async () => {
    const files = { 'a.yaml': yamlOf('Consumer', 'acme', 'attributes: {country: NO, zip: 0123, on: "yes"}') };
    expect((await runOn(files, 'validate', '.')).stderr.split('\n')).toEqual([
      'warning: a.yaml:5:25: Consumer/acme: spec.attributes.country: kubectl and Helm read NO as false, and Tollgate as text; put it in quotes',
      expect.stringContaining('spec.attributes.zip: kubectl and Helm read 0123 as 83, and Tollgate as 123'),
      expect.stringContaining('spec.attributes.on: kubectl and Helm read on as true'),
      '',
    ]);
  });

  it('checks Tests too', async () => {
    const test = yamlOf('Test', 'typo', 'steps: [{request: {path: /}, expect: {statuss: 200}}]');
    expect(await runOn({ 'a.yaml': joined(SSO, test) }, 'validate', '.')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Test/typo: spec.steps[0].expect.statuss: unknown field'),
    });
  });

  it('does not blame a Test for naming an Authenticator that could not be read', async () => {
    const test = yamlOf('Test', 't', 'steps: [{request: {path: /}, as: {authenticator: sso}, expect: {status: 200}}]');
    const { stderr } = await runOn(
      { 'a.yaml': joined(SSO.replace('Authenticator', 'Authenticater'), test) },
      'validate',
      '.',
    );
    expect(stderr).toContain('has 1 mistake:');
  });

  it('warns on stderr and succeeds, with no secret set', async () => {
    expect(await runOn({ 'a.yaml': SSO }, 'validate', 'a.yaml')).toEqual({
      code: 0,
      stdout: 'valid: 1 resource, 1 warning\n',
      stderr: 'warning: a.yaml:4:1: Authenticator/sso: spec: is unused: no policy lists it in authenticators\n',
    });
  });

  it('reads secrets when asked to', async () => {
    expect(await runOn({ 'a.yaml': SSO }, 'validate', '--check-secrets', '.')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('the variable UNSET_SECRET is not set'),
    });
  });

  it('does not call a folder without resources valid', async () => {
    expect(await runOn({ 'a.yaml.txt': SSO }, 'validate', '.')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('only .yaml, .yml and .json files are read'),
    });
  });
});
