import { expect, test } from 'vitest';
import { eventually, extAuthzFilter, resource, startUpstream } from '../../support/index.js';
import { startHttpMode, VERSIONS } from './support.js';

const ECHO = resource('AdmissionPolicy', 'echo', {
  authenticators: ['anonymous'],
  upstreamHeaders: {
    set: {
      'x-type': "'content-type' in request.headers ? request.headers['content-type'] : 'none'",
      'x-carrier': "'tollgate-content-type' in request.headers",
    },
  },
});
const FORGED = { 'tollgate-content-type': 'type=text/forged' };

async function start(envoyOptions = {}) {
  const { tollgate, front } = await startHttpMode({ config: ECHO, args: ['--decision-log', 'all'] });
  const upstream = await startUpstream();
  const envoy = await front({ upstream: upstream.port, ...envoyOptions });
  const seenBy = async (headers) => (await envoy.request('/', { method: 'POST', headers })).json.headers;
  async function warningsAfter(checks: number) {
    await eventually(() => tollgate.logs().filter(({ decision }) => decision).length === checks);
    return tollgate.logs().filter(({ msg }) => msg.includes('fails open'));
  }
  return { tollgate, upstream, envoy, seenBy, warningsAfter };
}

test.each(VERSIONS)(
  "on Envoy %s, envoy-http.yaml shows rules the caller's Content-Type, and refuses gRPC when Tollgate is down",
  async (version) => {
    const { tollgate, upstream, envoy, seenBy, warningsAfter } = await start({ version });
    for (const type of ['application/grpc', 'application/json; charset=utf-8']) {
      const seen = await seenBy({ 'content-type': type, ...FORGED });
      expect(seen).toMatchObject({ 'x-type': [type], 'content-type': [type], 'x-carrier': ['false'] });
    }
    expect(await seenBy(FORGED)).toMatchObject({ 'x-type': ['none'] });
    expect(await warningsAfter(3)).toEqual([]);

    await tollgate.kill();
    const answer = await envoy.request('/', { method: 'POST', headers: { 'content-type': 'application/grpc' } });
    expect(upstream.calls()).toBe(3);
    expect(answer.headers['grpc-status']).toBe('14');
  },
);

test('a file that leaves Content-Type on its checks still works, and draws one warning', async () => {
  const { seenBy, warningsAfter } = await start({
    edit(config) {
      const filter = extAuthzFilter(config);
      delete filter.disallowed_headers;
      filter.http_service.authorization_request.headers_to_add.length = 1;
    },
  });
  expect(await seenBy({})).toMatchObject({ 'x-type': ['none'] });
  expect(await warningsAfter(1)).toHaveLength(1);
  expect(await seenBy({ 'content-type': 'text/plain', ...FORGED })).toMatchObject({ 'x-type': ['text/plain'] });
  expect(await warningsAfter(2)).toHaveLength(1);
});
