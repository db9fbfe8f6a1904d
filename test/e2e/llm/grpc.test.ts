import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { expect, onTestFinished, test } from 'vitest';
import { connectionManager, eventually, freePort, resource, startEnvoy, startTollgate } from '../../support/index.js';
import { VERSIONS } from '../platforms/support.js';

const SETTLE = `'envoy.filters.http.ext_authz' in response.metadata ? 1
  : response.metadata['acme'].weight + (has(response.grpcStatus) ? response.grpcStatus : 99)
    + ('x-cost' in response.trailers ? int(response.trailers['x-cost']) : 0)`;

const config = [
  resource('AdmissionPolicy', 'api', {
    authenticators: ['anonymous'],
    quota: {
      cost: "request.path == '/used' ? 0 : 5",
      limits: [
        { name: 'units', algorithm: 'FixedWindow', limit: 100_000, window: '1830d', key: "'all'", settle: SETTLE },
      ],
    },
  }),
  resource('AdmissionPolicy', 'used', {
    match: [{ paths: ['/used'] }],
    respond: { json: "{'used': quota.units.used}" },
  }),
];

const OTHER_FILTER = {
  name: 'envoy.filters.http.set_metadata',
  typed_config: {
    '@type': 'type.googleapis.com/envoy.extensions.filters.http.set_metadata.v3.Config',
    metadata: [{ metadata_namespace: 'acme', value: { weight: 1000 } }],
  },
};

test.each(VERSIONS)("settle sees a gRPC status, trailers and other filters' metadata, on Envoy %s", async (version) => {
  const upstream = createServer().on('stream', (stream, headers) => {
    const head = { ':status': 200, 'content-type': 'application/grpc' };
    if (headers[':path'] === '/Shop/Missing') return stream.respond({ ...head, 'grpc-status': 5 }, { endStream: true });
    stream.respond(head, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': 0, 'x-cost': 200 })).end(Buffer.alloc(5));
  });
  const port = await freePort();
  await once(upstream.listen(port, '127.0.0.1'), 'listening');
  const tollgate = await startTollgate({ config });
  const edit = (shipped: any) => connectionManager(shipped).http_filters.unshift(OTHER_FILTER);
  const envoy = await startEnvoy({ version, tollgate: tollgate.ports.grpc, upstream: port, edit });
  const client = connect(envoy.url);
  onTestFinished(async () => {
    client.destroy();
    await envoy.process.kill();
    upstream.close();
  });

  for (const [path, used] of [
    ['/Shop/Buy', 1200],
    ['/Shop/Missing', 1200 + 1005],
  ] as const) {
    const call = client.request({
      ':method': 'POST',
      ':path': path,
      'content-type': 'application/grpc',
      te: 'trailers',
    });
    await once(call.end(Buffer.alloc(5)).resume(), 'close');
    await eventually(async () => expect((await envoy.request('/used')).json).toEqual({ used }));
  }
});
