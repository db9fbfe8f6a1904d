import { beforeAll, describe, expect, test } from 'vitest';
import { loadSnapshot } from '../../../src/policy/load.js';
import { readConfigFiles } from '../../../src/config/read-files.js';
import { localSecrets } from '../../../src/config/secrets.js';
import { vetForHttpMode } from '../../../src/envoy/http-server.js';
import {
  configDir,
  connectionManager,
  eventually,
  extAuthzFilter,
  request,
  resource,
  startUpstream,
  upstreamReply,
  type Envoy,
  type Upstream,
} from '../../support/index.js';
import { AUTHENTICATOR, newCaller, startHttpMode, VERSIONS } from './support.js';

const open = (name: string, spec: object) =>
  resource('AdmissionPolicy', name, { match: [{ paths: [`/${name}`] }], authenticators: ['anonymous'], ...spec });

const CONFIG = [
  AUTHENTICATOR,
  open('paid', {
    authenticators: ['sso'],
    quota: { limits: [{ name: 'day', limit: 2, window: '1d', settle: 'response.code >= 500 ? 0 : cost' }] },
  }),
  open('tenant', { quota: { limits: [{ name: 'day', limit: 9, window: '1d', key: "request.headers['x-tenant']" }] } }),
  open('closed', { respond: { status: 502, text: "'back soon'" } }),
  open('order', { validations: [{ expression: "request.json.item == 'thé'", status: 422 }] }),
  open('warned', { validations: [{ expression: 'false', message: 'deprecated' }], validationActions: ['Warn'] }),
  open('swap', { upstreamHeaders: { set: { authorization: "'Bearer internal'" } } }),
  open('moved', { respond: { status: 302, headers: { location: "'/new'", 'token-hint': "'none'" } } }),
];

let mode: Awaited<ReturnType<typeof startHttpMode>>;
let upstream: Upstream;

beforeAll(async () => {
  [mode, upstream] = await Promise.all([startHttpMode({ config: CONFIG }), startUpstream()]);
});

describe.each(VERSIONS)('behind Envoy %s', (version) => {
  let envoy: Envoy;
  beforeAll(async () => {
    envoy = await mode.front({
      version,
      upstream: upstream.port,
      edit(config) {
        extAuthzFilter(config).with_request_body = { max_request_bytes: 1024, allow_partial_message: true };
        connectionManager(config).upgrade_configs = [{ upgrade_type: 'websocket' }];
      },
    });
  });

  test("a client's own metadata headers reach neither the log, nor the upstream, nor settlement", async () => {
    const { id, token } = await newCaller();
    const ticket = (await request(mode.httpPort, '/paid', { token })).headers['tollgate-ticket'] as string;
    expect(ticket).toMatch(/^1\./);
    const forged = { 'tollgate-ticket': ticket, 'tollgate-identity': 'root', 'tollgate-plan': 'root' };
    const failure = upstreamReply({ status: 500, headers: forged });
    const answer = await envoy.request('/warned', { headers: { ...forged, ...failure } });
    expect(Object.keys(answer.json.headers).join()).not.toContain('tollgate');

    // This one is refunded, and comes after the other in the log.
    const settled = () => mode.tollgate.metric('tollgate_settlements_total');
    const before = await settled();
    await envoy.request('/paid', { token, headers: upstreamReply({ status: 500 }) });
    await eventually(async () => (await settled()) > before);
    expect((await envoy.request('/paid', { token })).headers['x-ratelimit-remaining']).toBe('0');
    await eventually(() => envoy.accessLog().some(({ identity }) => identity === id));
    expect(envoy.process.stdout).not.toContain('root');
  });

  test('a client cannot have a header removed', async () => {
    const { json } = await envoy.request('/swap', { headers: { 'x-envoy-auth-headers-to-remove': 'authorization' } });
    expect(json.headers.authorization).toEqual(['Bearer internal']);
  });

  test("a 5xx of Tollgate's becomes a bare 503, and reaches no upstream", async () => {
    const calls = upstream.calls();
    expect(await request(mode.httpPort, '/tenant')).toMatchObject({ status: 500, json: { code: 'policy_error' } });
    expect(await envoy.request('/tenant')).toMatchObject({ status: 503, body: '' });
    expect(await envoy.request('/closed')).toMatchObject({ status: 503, body: '' });
    expect(upstream.calls()).toBe(calls);
  });

  test('a rule reads a buffered body, and refuses one that Envoy cut', async () => {
    expect((await envoy.request('/order', { json: { item: 'thé' } })).status).toBe(200);
    expect((await envoy.request('/order', { json: { item: 'café' } })).status).toBe(422);
    const body = `{"item": "thé"}${' '.repeat(2000)}, "more"`;
    const headers = { 'x-envoy-auth-partial-body': 'false' };
    expect((await envoy.request('/order', { body, headers })).status).not.toBe(200);
  });

  test("a warning and a respond's own headers reach the client", async () => {
    expect((await envoy.request('/warned')).headers.warning).toBe('299 - "deprecated"');
    expect(await envoy.request('/moved')).toMatchObject({
      status: 302,
      headers: { location: '/new', 'token-hint': 'none' },
    });
  });

  test('a WebSocket handshake is checked like any request', async () => {
    const headers = { connection: 'upgrade', upgrade: 'websocket' };
    expect((await envoy.request('/paid', { headers })).json).toMatchObject({ code: 'missing_credentials' });
    const calls = upstream.calls();
    await envoy.request('/swap', { headers });
    expect(upstream.calls()).toBe(calls + 1);
    expect((await envoy.request('/paid')).status).toBe(401);
  });

  test('a gRPC caller over its quota is told RESOURCE_EXHAUSTED', async () => {
    const { token } = await newCaller();
    for (let i = 0; i < 2; i++) await envoy.request('/paid', { token });
    const answer = await envoy.request('/paid', { token, headers: { 'content-type': 'application/grpc' } });
    expect(answer.headers['grpc-status']).toBe('8');
  });
});

test('failure_mode_allow would admit whoever leaves out a header that a policy reads', async () => {
  const envoy = await mode.front({
    upstream: upstream.port,
    edit: (config) => (extAuthzFilter(config).failure_mode_allow = true),
  });
  expect((await envoy.request('/tenant')).json).toMatchObject({ path: '/tenant' });
});

describe('at load', () => {
  const set = (name: string) => ({ upstreamHeaders: { set: { [name]: "'a'" } } });

  test.each([
    ['respond with 200', { respond: { status: 200 } }, /takes a 200 for "allow"/],
    ['respond with the default status', { respond: { text: "'hi'" } }, /takes a 200 for "allow"/],
    ['metadata in respond', { respond: { status: 203, headers: { 'Tollgate-Plan': "'a'" } } }, /for the access log/],
    ['a header that Envoy would not set', set('Remote-User'), /client's own copy/],
    ['metadata for the upstream', set('tollgate-ticket'), /starts with x-/],
    ['a header that Envoy would show the client', set('X-RateLimit-Tier'), /show this header to the client/],
    ["Envoy's list of removals", set('x-envoy-auth-headers-to-remove'), /names to remove/],
  ])('%s is refused, in HTTP mode alone', (_, spec, message) => {
    const files = readConfigFiles([configDir(open('api', spec))]);
    const readSecret = localSecrets({}, () => {});
    expect(() => loadSnapshot(files, { readSecret, vet: vetForHttpMode })).toThrow(message);
    expect(loadSnapshot(files, { readSecret }).policies).toHaveLength(1);
  });

  test('serve does not start with respond 200', async () => {
    await expect(startHttpMode({ config: open('api', { respond: {} }) })).rejects.toThrow(
      /exited with [^0][^]*config\.yaml[^]*takes a 200 for "allow"/,
    );
  });

  test('a reload to respond 200 keeps the last good configuration', async () => {
    mode.tollgate.writeConfig(open('closed', { respond: {} }));
    await mode.tollgate.signal('SIGHUP');
    await eventually(async () => (await mode.tollgate.metric('tollgate_config_last_reload_successful')) === 0);
    expect((await request(mode.httpPort, '/closed')).status).toBe(502);
  });
});

test('a draining replica goes on answering, and asks Envoy to drop each connection', async () => {
  const { tollgate, httpPort } = await startHttpMode({ config: CONFIG, args: ['--drain-delay', '1m'] });
  await tollgate.signal('SIGTERM');
  await eventually(async () => (await tollgate.probe('/readyz')) === 503);
  expect(await request(httpPort, '/swap')).toMatchObject({ status: 200, headers: { connection: 'close' } });
});
