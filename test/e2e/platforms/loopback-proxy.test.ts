import { expect, test } from 'vitest';
import { connectionManager, resource, startEnvoy, startUpstream } from '../../support/index.js';
import { startHttpMode, VERSIONS } from './support.js';

const upstream = await startUpstream();
const mode = await startHttpMode({
  config: resource('AdmissionPolicy', 'api', {
    authenticators: ['anonymous'],
    upstreamHeaders: { set: { 'x-client': 'source.address' } },
  }),
  args: ['--trusted-hops', '1'],
});

/** As a proxy on Envoy's own machine passes on a client that has invented an entry. */
const PROXIED = { from: '127.0.0.1', headers: { 'x-forwarded-for': '198.51.100.7, 203.0.113.9' } };

test.each(VERSIONS)('over gRPC, skip_xff_append finds the client behind a proxy on loopback (%s)', async (version) => {
  const envoy = await startEnvoy({
    version,
    upstream: upstream.port,
    tollgate: mode.tollgate.ports.grpc,
    edit: (config) => (connectionManager(config).skip_xff_append = true),
  });
  expect((await envoy.request('/', PROXIED)).json.headers['x-client']).toEqual(['203.0.113.9']);
});

test.each(VERSIONS)('HTTP mode finds it with no setting (%s)', async (version) => {
  const envoy = await mode.front({ version, upstream: upstream.port });
  expect((await envoy.request('/', PROXIED)).json.headers['x-client']).toEqual(['203.0.113.9']);
});
