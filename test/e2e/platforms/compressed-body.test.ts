import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { extAuthzFilter, resource, startEnvoy, startUpstream } from '../../support/index.js';
import { startHttpMode, VERSIONS } from './support.js';

const upstream = await startUpstream();
const mode = await startHttpMode({
  config: [
    resource('AdmissionPolicy', 'api', {
      authenticators: ['anonymous'],
      validations: [{ expression: "request.json.model == 'small'" }],
    }),
  ],
});
const [GOOD, BAD] = ['{"model":"small"}', '{"model":"large"}'];

async function startPoster(protocol: string, version: string, buffering: object) {
  const edit = (config: any) => {
    extAuthzFilter(config).with_request_body = { max_request_bytes: 65536, ...buffering };
  };
  const options = { version, upstream: upstream.port, edit };
  const envoy = await (protocol === 'HTTP'
    ? mode.front(options)
    : startEnvoy({ ...options, tollgate: mode.tollgate.ports.grpc }));
  onTestFinished(() => void envoy.process.kill());
  return async (body: string | Buffer, coding = 'identity') =>
    (await envoy.request('/', { body, headers: { 'content-encoding': coding } })).status;
}

describe.each(VERSIONS)('on Envoy %s', (version) => {
  test.each([
    ['gRPC', { pack_as_bytes: true }],
    ['HTTP', {}],
  ])("over %s a compressed body is judged, and a bad one is the caller's mistake", async (protocol, buffering) => {
    const post = await startPoster(protocol, version, { ...buffering, allow_partial_message: true });
    for (const [coding, compress] of Object.entries({ gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync })) {
      expect(await post(compress(GOOD), coding)).toBe(200);
      expect(await post(compress(BAD), coding)).toBe(403);
    }
    expect(await post(gzipSync(GOOD.padEnd(16 * 2 ** 20)), 'gzip')).toBe(413);
    expect(await post(gzipSync(GOOD).subarray(0, 20), 'gzip')).toBe(400);
    expect(await post('model=small')).toBe(400);
    expect(await post('')).toBe(400);
    expect(await post(GOOD.padEnd(70_000))).toBe(413);
  });

  test('without pack_as_bytes a compressed body gets 500, and the log names the setting', async () => {
    const post = await startPoster('gRPC', version, {});
    expect(await post(GOOD)).toBe(200);
    expect(await post(gzipSync(GOOD), 'gzip')).toBe(500);
    expect(await post(brotliCompressSync(GOOD), 'br')).toBe(500);
    await expect.poll(() => mode.tollgate.process.stdout, { timeout: 10_000 }).toContain('set pack_as_bytes');
  });
});
