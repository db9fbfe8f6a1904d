import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { beforeAll, describe, expect, it } from 'vitest';
import { secret, startApiServer } from '../../support/api-server.js';
import { configDir, eventually, listen, patientEnvoy, randomSecret, resource, runCli } from '../../support/index.js';
import { startEnvoy, startStack, startUpstream } from '../../support/index.js';
import { AUTHENTICATOR, newCaller, startHttpMode, VERSIONS } from '../platforms/support.js';

const [FROM_ENV, FROM_FILE, ROTATED] = [randomSecret(), randomSecret(), randomSecret()];
const env = { VENDOR_KEY: FROM_ENV };
const files = { 'vendor.key': `${FROM_FILE}%\n` };
const setFromSecret = { Authorization: { env: 'VENDOR_KEY', prefix: 'Bearer ' }, 'x-api-key': { file: 'vendor.key' } };
const config = [
  AUTHENTICATOR,
  resource('AdmissionPolicy', 'llm', { authenticators: ['sso'], upstreamHeaders: { setFromSecret } }),
];

function expectNoSecret(text: string) {
  for (const value of [FROM_ENV, FROM_FILE, ROTATED]) expect(text).not.toContain(value);
}

describe('secrets from a variable and a file', () => {
  let mode: Awaited<ReturnType<typeof startHttpMode>>;
  let upstream: number;
  let traces = '';
  beforeAll(async () => {
    const collector = await listen(
      createServer(async (request, response) => {
        const body = await buffer(request).catch(() => '');
        traces += body.toString();
        response.end();
      }),
    );
    const tracing = {
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${collector.port}`,
      OTEL_TRACES_SAMPLER: 'always_on',
    };
    mode = await startHttpMode({ config, files, env: { ...env, ...tracing }, args: ['--decision-log', 'all'] });
    upstream = (await startUpstream()).port;
  });
  const overGrpc = (version?: string) =>
    startEnvoy({ tollgate: mode.tollgate.ports.grpc, upstream, version, edit: patientEnvoy });

  it.each(
    VERSIONS.flatMap((version) => [
      [version, 'gRPC'],
      [version, 'HTTP'],
    ]),
  )("take the place of the caller's headers, and reach only the upstream: Envoy %s, %s", async (version, protocol) => {
    const envoy = await (protocol === 'HTTP' ? mode.front({ upstream, version }) : overGrpc(version));
    const { token } = await newCaller();
    const { json, headers } = await envoy.request('/', { token, headers: { 'x-api-key': 'own', x_api_key: 'own' } });
    expect(json.headers).toMatchObject({ authorization: [`Bearer ${FROM_ENV}`], 'x-api-key': [`${FROM_FILE}%`] });
    expect(json.headers.x_api_key).toBeUndefined();
    await eventually(() => envoy.accessLog().length > 0);
    expectNoSecret(JSON.stringify([headers, await envoy.request('/'), envoy.accessLog()]));
    await envoy.process.kill();
  });

  it('are redacted by check, explain and test', async () => {
    const { ports, adminUrl, adminToken, configPath } = mode.tollgate;
    const request = ['-H', `Authorization: Bearer ${(await newCaller()).token}`, '/'];
    const check = ['check', '--server', `127.0.0.1:${ports.grpc}`, '--timeout', '1m', ...request];
    const step = { request: { path: '/' }, as: { authenticator: 'sso', claims: { sub: 'a' } } };
    const failing = resource('Test', 't', { steps: [{ ...step, expect: { upstreamHeaders: { 'x-api-key': 'a' } } }] });
    for (const args of [
      check,
      [...check, '--json'],
      ['explain', '--admin-url', adminUrl, '--json', ...request],
      ['explain', '--config', configPath, '--as', 'sso', '--claim', 'sub=a', '/'],
      ['test', configDir([...config, failing], files)],
    ]) {
      const { stdout, stderr } = await runCli(args, { env: { ...env, TOLLGATE_ADMIN_TOKEN: adminToken } });
      expect(stdout + stderr, args[0]).toMatch(/x-api-key[^]*\[redacted]/);
      expectNoSecret(stdout + stderr);
    }
  }, 120_000);

  it('follow the file, keep the last good value, and are in no log, metric or trace', async () => {
    const { tollgate } = mode;
    const [envoy, { token }] = [await overGrpc(), await newCaller()];
    const sent = async () => (await envoy.request('/', { token })).json.headers['x-api-key'][0];
    tollgate.writeConfig(undefined, { 'vendor.key': ROTATED });
    await eventually(async () => (await sent()) === ROTATED);
    tollgate.writeConfig(undefined, { 'vendor.key': `${FROM_FILE}\n${ROTATED}` });
    await eventually(() => tollgate.process.stdout.includes('several lines'));
    expect(await sent()).toBe(ROTATED);
    const metrics = JSON.stringify(await tollgate.metrics());
    await tollgate.stop();
    expect(traces).toContain('tollgate');
    expectNoSecret(tollgate.process.stdout + tollgate.process.stderr + metrics + traces);
  });
});

it('HTTP mode refuses a name that Envoy would drop, or show to the client', async () => {
  const names = { 'api-key': { env: 'VENDOR_KEY' }, 'x-ratelimit-key': { env: 'VENDOR_KEY' } };
  const policy = resource('AdmissionPolicy', 'a', {
    authenticators: ['anonymous'],
    upstreamHeaders: { setFromSecret: names },
    denial: { headers: { 'tollgate-code': '1' } },
  });
  const { tollgate } = await startHttpMode({ config: policy, env, waitForReady: false });
  await tollgate.process.exited;
  const output = tollgate.process.stdout + tollgate.process.stderr;
  for (const cause of ['starts with x-', 'show this header to the client', 'for the access log'])
    expect(output).toContain(cause);
});

it("a Kubernetes Secret is followed, and its loss closes the route in the client's shape", async () => {
  const api = await startApiServer();
  const policy = resource('AdmissionPolicy', 'llm', {
    authenticators: ['anonymous'],
    denial: { format: 'OpenAI' },
    upstreamHeaders: { setFromSecret: { 'api-key': { secretKeyRef: { name: 'vendor', key: 'key' } } } },
  });
  api.apply(secret('vendor', { key: FROM_FILE }), policy);
  const { request, tollgate } = await startStack({
    config: AUTHENTICATOR,
    env: { KUBECONFIG: api.kubeconfig, SECRET: randomSecret() },
    args: ['--watch-namespace', 'team'],
    envoy: { edit: patientEnvoy },
  });
  const answers = (json: object) => eventually(async () => expect((await request('/')).json).toMatchObject(json));
  await answers({ headers: { 'api-key': [FROM_FILE] } });
  api.apply(secret('vendor', { key: ROTATED }));
  await answers({ headers: { 'api-key': [ROTATED] } });
  api.delete('Secret', 'vendor');
  await answers({ error: { code: 'policy_error', type: 'server_error' } });
  expectNoSecret(tollgate.process.stdout);
});
