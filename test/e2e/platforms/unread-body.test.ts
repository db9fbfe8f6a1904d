import { beforeAll, describe, expect, test } from 'vitest';
import { connectionManager, extAuthzFilter, resource, startEnvoy, startUpstream } from '../../support/index.js';
import type { Envoy } from '../../support/index.js';
import { startHttpMode, VERSIONS } from './support.js';

const open = (name: string, spec: object) =>
  resource('AdmissionPolicy', name, { match: [{ paths: [`/${name}`] }], authenticators: ['anonymous'], ...spec });

const upstream = await startUpstream();
const mode = await startHttpMode({
  config: [
    open('query', { validations: [{ expression: "!request.body.contains('DROP')" }] }),
    open('headers', { respond: { status: 203, json: 'request.headers' } }),
  ],
});

describe.each(['gRPC', 'HTTP'].flatMap((protocol) => VERSIONS.map((version) => [protocol, version])))(
  'over %s on Envoy %s',
  (protocol, version) => {
    let envoy: Envoy;
    beforeAll(async () => {
      const edit = (config: any) => {
        const manager = connectionManager(config);
        manager.upgrade_configs = [{ upgrade_type: 'websocket' }];
        extAuthzFilter(config).with_request_body = { max_request_bytes: 1024 };
        manager.route_config.virtual_hosts[0].routes.unshift({
          match: { prefix: '/', query_parameters: [{ name: 'unbuffered', present_match: true }] },
          route: { cluster: 'upstream' },
          typed_per_filter_config: {
            'envoy.filters.http.ext_authz': {
              '@type': 'type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute',
              check_settings: { disable_request_body_buffering: true },
            },
          },
        });
      };
      const options = { version, upstream: upstream.port, edit };
      envoy = await (protocol === 'HTTP'
        ? mode.front(options)
        : startEnvoy({ ...options, tollgate: mode.tollgate.ports.grpc }));
      return () => envoy.process.kill();
    });
    const failed = protocol === 'HTTP' ? 503 : 500;
    const statusOf = async (...call: Parameters<Envoy['request']>) => (await envoy.request(...call)).status;

    test('a body that is buffered or empty is judged', async () => {
      expect(await statusOf('/query', { body: 'SELECT' })).toBe(200);
      expect(await statusOf('/query', { body: 'DROP' })).toBe(403);
      for (const method of ['GET', 'POST']) expect(await statusOf('/query?unbuffered', { method })).toBe(200);
    });

    test('a body that Envoy did not send fails the rule, whatever length the client claims', async () => {
      for (const headers of [{}, { 'tollgate-content-length': ['bytes=0', 'bytes='] }])
        expect(await statusOf('/query?unbuffered', { body: 'DROP', headers })).toBe(failed);
    });

    test('an upgrade request, which Envoy never buffers, fails the rule', async () => {
      expect(await statusOf('/query', { headers: { connection: 'upgrade', upgrade: 'websocket' } })).toBe(failed);
    });

    test('a chunked body is judged if it is buffered, and cannot be told from none if it is not', async () => {
      const chunked = (path: string) =>
        fetch(envoy.url + path, { method: 'POST', body: new Blob(['DROP']).stream(), duplex: 'half' });
      expect((await chunked('/query')).status).toBe(403);
      expect((await chunked('/query?unbuffered')).status).toBe(200);
    });

    test("a rule sees the client's own Content-Length, or none", async () => {
      const headers = { 'tollgate-content-length': 'bytes=1' };
      expect((await envoy.request('/headers?unbuffered', { body: 'DROP', headers })).json['content-length']).toBe('4');
      expect((await envoy.request('/headers', { headers })).json).not.toHaveProperty('content-length');
    });
  },
);
