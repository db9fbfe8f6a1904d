import { createServer } from 'node:net';
import { beforeAll, describe, expect, it } from 'vitest';
import { freePort, listen, makeCertificates, randomSecret, resource, runCli } from '../../support/index.js';
import { signToken, startTollgate, type CliOptions, type Tollgate } from '../../support/index.js';

const SECRET = randomSecret();
const config = [
  resource('Authenticator', 'sso', { jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'KEY' }] } } }),
  resource('AdmissionPolicy', 'api', {
    match: [{ paths: ['/things'] }],
    authenticators: ['sso'],
    quota: { limits: [{ name: 'hour', limit: 1, window: '1h' }] },
    upstreamHeaders: { set: { 'x-user': 'identity.id' }, remove: ['authorization'] },
  }),
  resource('AdmissionPolicy', 'echo', {
    match: [{ paths: ['/echo'] }],
    authenticators: ['anonymous'],
    respond: {
      json: `[request.method, request.scheme, request.host, request.query, request.headers['x-a'], request.body,
        source.address, source.principal, request.context]`,
    },
  }),
];

const checkAt = (port: number, args: string[], { env, ...rest }: CliOptions = {}) =>
  runCli(['check', '--server', `127.0.0.1:${port}`, '--timeout', '1m', ...args], {
    env: { NO_COLOR: '1', ...env },
    ...rest,
  });

describe('tollgate check', () => {
  let tollgate: Tollgate;
  const check = (args: string[], options?: CliOptions) => checkAt(tollgate.ports.grpc, args, options);
  beforeAll(async () => {
    tollgate = await startTollgate({ config, env: { KEY: SECRET } });
  });

  it('prints the answer to a real check, which spends quota', async () => {
    const args = ['-H', `Authorization: Bearer ${await signToken(SECRET)}`, 'https://api.test/things'];
    const first = await check(['--expect', '200', ...args]);
    expect([first.code, first.stderr]).toEqual([0, '']);
    expect(first.stdout.split('\n')).toEqual(
      expect.arrayContaining([
        '200 allow, identity alice',
        '< x-ratelimit-remaining: 0',
        '> x-user: alice',
        '> authorization (removed)',
      ]),
    );
    expect(await check(args)).toMatchObject({ code: 0, stdout: expect.stringMatching(/^429 deny quota_exceeded/) });
  });

  it('exits with 1 if the status is not the one expected', async () => {
    expect(await check(['--expect', '200', '/things'])).toEqual({
      code: 1,
      stdout: expect.stringMatching(/^401 deny missing_credentials\n/),
      stderr: 'tollgate: expected status 200, but got 401\n',
    });
  });

  it("reads a request in curl's spelling", async () => {
    const flags = '--json -X PUT -H x-a:1 -H X-A:2 -d @- --source 203.0.113.7 --principal me --context a=b=c';
    const { stdout } = await check([...flags.split(' '), 'https://API.test:8443/echo?q=1#top'], { input: 'é\n' });
    expect(JSON.parse(JSON.parse(stdout).body)).toEqual([
      ...['PUT', 'https', 'api.test', { q: '1' }, '1,2', 'é\n'],
      ...['203.0.113.7', 'me', { a: 'b=c' }],
    ]);
  });

  it('sends a path as it was written', async () => {
    expect((await check(['http://api.test/a/../echo'])).stdout).toMatch(/^400 deny ambiguous_path/);
  });

  it('colours its verdict only where NO_COLOR allows', async () => {
    expect((await check(['/things'], { env: { FORCE_COLOR: '1', NO_COLOR: undefined } })).stdout).toContain('\x1b[31m');
    expect((await check(['/things'], { env: { FORCE_COLOR: '1' } })).stdout).not.toContain('\x1b');
  });

  it.each([
    [['-H', 'Bearer hunter2', '/'], '--header must be "Name: value"'],
    [['http://me:hunter2@api.test/'], 'give a credential with --header, not before the host'],
    [['--source', 'nowhere', '/'], '--source must be an IP address, such as 203.0.113.7'],
    [['-d', '@gone.json', '/'], '--data: cannot read gone.json: no such file or folder'],
  ])('refuses %j in one line', async (args, message) => {
    expect(await check(args)).toEqual({ code: 1, stdout: '', stderr: `tollgate: ${message}\n` });
  });

  it('exits with 2 and the cause if no answer comes', async () => {
    const silent = await listen(createServer());
    const results = await Promise.all([
      checkAt(await freePort(), ['/']),
      checkAt(silent.port, ['--timeout', '200ms', '/']),
      checkAt(tollgate.ports.metrics, ['/']),
    ]);
    expect(results).toEqual(
      ['nothing listens there', 'none came within 200ms', 'is this the gRPC port'].map((cause) => ({
        code: 2,
        stdout: '',
        stderr: expect.stringContaining(cause),
      })),
    );
  });

  it('speaks mutual TLS, and checks the name of the server', async () => {
    const { ca, server, client } = await makeCertificates();
    const args = ['--tls-cert', server.certFile, '--tls-key', server.keyFile, '--tls-client-ca', ca.certFile];
    const { ports } = await startTollgate({ config, env: { KEY: SECRET }, args });
    const trusting = ['--expect', '401', '--cacert', ca.certFile, '/things'];
    const known = [...trusting, '--cert', client.certFile, '--key', client.keyFile];
    const attempts = [known, [...known, '--server-name', '127.0.0.2'], trusting];
    const [good, ...bad] = await Promise.all(attempts.map((flags) => checkAt(ports.grpc, flags)));
    expect(good).toMatchObject({ code: 0, stderr: '' });
    expect(bad.map(({ code }) => code)).toEqual([2, 2]);
  });
});
