import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import {
  eventually,
  repoPath,
  startEnvoy,
  startRedis,
  startTollgate,
  startUpstream,
  upstreamReply,
  type Envoy,
  type Upstream,
} from '../../support/index.js';
import {
  AUTHENTICATOR,
  mutualTls,
  newCaller,
  SECRET,
  startHttpMode,
  tlsFlags,
  tollgateCertificates,
  VERSIONS,
} from './support.js';

const POLICIES = `
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata: {name: api}
spec:
  match: [{paths: [/api/**]}]
  authenticators: [sso]
  quota:
    cost: "request.path == '/api/usage' ? 0 : 10"
    limits:
      - name: day
        limit: 20
        window: 1d
        settle: "response.code >= 500 ? 0 : 'x-cost' in response.headers ? int(response.headers['x-cost']) : cost"
  upstreamHeaders:
    set: {x-user-id: identity.id, x-team: "has(identity.claims.team) ? identity.claims.team : null", x-empty: "''"}
    remove: [authorization]
---
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata: {name: usage}
spec:
  match: [{paths: [/api/usage]}]
  respond: {status: 203, json: "{'used': quota.day.used}"}
---
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata: {name: public}
spec:
  match: [{paths: [/public/**]}]
  authenticators: [anonymous]
  upstreamHeaders:
    set: {x-seen: "[request.method, request.scheme, request.path, source.address]"}
---
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata: {name: nothing}
spec:
  match: [{paths: [/public/nothing]}]
  respond: {status: 204}
`;

let upstream: Upstream;
let start: Record<string, (version: string) => Promise<Envoy>>;

beforeAll(async () => {
  const [redis, certificates] = await Promise.all([startRedis(), tollgateCertificates()]);
  const options = { config: [AUTHENTICATOR, POLICIES], redis, env: { SECRET } };
  const [plain, secure] = await Promise.all([
    startHttpMode(options),
    startTollgate({ ...options, args: tlsFlags(certificates) }),
  ]);
  upstream = await startUpstream();
  const tls = mutualTls(certificates.ca, certificates.client);
  start = {
    'envoy.yaml': (version) => startEnvoy({ version, upstream: upstream.port, tollgate: plain.tollgate.ports.grpc }),
    'envoy-llm.yaml': (version) =>
      startEnvoy({
        version,
        file: 'envoy/envoy-llm.yaml',
        upstream: upstream.port,
        tollgate: plain.tollgate.ports.grpc,
      }),
    'envoy-mtls.yaml': (version) =>
      startEnvoy({ version, upstream: upstream.port, tollgate: secure.ports.grpc, ...tls }),
    'envoy-http.yaml': (version) => plain.front({ version, upstream: upstream.port }),
  };
});

test('envoy-mtls.yaml is envoy.yaml and a transport socket', () => {
  const read = (name: string) => parse(readFileSync(repoPath('envoy', name), 'utf8'));
  const secure = read('envoy-mtls.yaml');
  for (const cluster of secure.static_resources.clusters.slice(2)) delete cluster.transport_socket;
  expect(secure).toEqual(read('envoy.yaml'));
});

const FILES = ['envoy.yaml', 'envoy-mtls.yaml', 'envoy-llm.yaml', 'envoy-http.yaml'];

describe.each(FILES.flatMap((file) => VERSIONS.map((version) => [file, version])))(
  '%s on Envoy %s',
  (file, version) => {
    let envoy: Envoy;
    beforeAll(async () => {
      envoy = await start[file]!(version);
      return () => envoy.process.kill();
    });
    const ownHeaders = (headers: object) => Object.keys(headers).filter((name) => name.startsWith('tollgate-'));

    test('admits a token, and passes the body on', async () => {
      const { id, token } = await newCaller();
      const answer = await envoy.request('/api/things?page=2', { token, body: 'hello' });
      expect(answer.json).toMatchObject({ method: 'POST', path: '/api/things?page=2', body: 'hello' });
      expect(answer.json.headers['x-user-id']).toEqual([id]);
      expect(answer.json.headers).not.toHaveProperty('authorization');
      expect(answer.headerValues('x-ratelimit-remaining')).toEqual(['10']);
      expect(answer.headers).not.toHaveProperty('x-user-id');
      expect([...ownHeaders(answer.headers), ...ownHeaders(answer.json.headers)]).toEqual([]);
    });

    test('refuses with a problem and its headers, without calling the upstream', async () => {
      const { token } = await newCaller();
      for (let i = 0; i < 2; i++) await envoy.request('/api/things', { token });
      const calls = upstream.calls();

      const spent = await envoy.request('/api/things', { token });
      expect(spent).toMatchObject({ status: 429, json: { code: 'quota_exceeded' } });
      expect(spent.headerValues('content-type')).toEqual(['application/problem+json']);
      expect(Number(spent.headers['retry-after'])).toBeGreaterThan(86_000);
      expect(spent.headers['x-ratelimit-remaining']).toBe('0');
      expect(ownHeaders(spent.headers)).toEqual([]);

      const stranger = await envoy.request('/api/things');
      expect(stranger).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer realm="tollgate"' } });
      expect(await envoy.request('/api/things', { method: 'HEAD' })).toMatchObject({ status: 401, body: '' });
      expect(await envoy.request('/readyz')).toMatchObject({ status: 403, json: { code: 'no_policy' } });
      const twice = { authorization: [`Bearer ${token}`, 'Bearer other'] };
      expect((await envoy.request('/api/things', { headers: twice })).status).toBe(400);
      expect(upstream.calls()).toBe(calls);
    });

    test('settles by the status and by a header of the upstream', async () => {
      const { token } = await newCaller();
      await envoy.request('/api/things', { token, headers: upstreamReply({ status: 503 }) });
      await envoy.request('/api/things', { token, headers: upstreamReply({ headers: { 'x-cost': '3' } }) });
      await eventually(async () =>
        expect(await envoy.request('/api/usage', { token })).toMatchObject({ status: 203, json: { used: 3 } }),
      );
    });

    test("drops a client's own copy of a header that a policy sets", async () => {
      const { id, token } = await newCaller();
      const headers = { 'x-user-id': ['root', 'admin'], x_user_id: 'root', 'x-team': 'root', 'x-empty': 'root' };
      const signedIn = await envoy.request('/api/things', { token, headers });
      const anonymous = await envoy.request('/public/page', { headers });
      expect(signedIn.json.headers['x-user-id']).toEqual([id]);
      expect([signedIn.status, anonymous.status]).toEqual([200, 200]);
      expect(signedIn.body + anonymous.body).not.toMatch(/root|admin/);
    });

    test('tells Tollgate the true client and scheme, whatever the client claims', async () => {
      const headers = { 'x-forwarded-for': '203.0.113.9', 'x-forwarded-proto': 'https' };
      const { json } = await envoy.request('/public//a/../page', { method: 'DELETE', headers });
      const peer = json.headers['x-forwarded-for'][0].split(',').at(-1);
      expect(peer).not.toBe('203.0.113.9');
      expect(json.headers['x-seen']).toEqual([`DELETE,http,/public/page,${peer}`]);
    });

    test.each([
      ['bytes that are not UTF-8', '/public/page', { 'x-note': 'caf\xe9\xff' }],
      ['a large header', '/public/page', { 'x-note': 'a'.repeat(50_000) }],
      ['odd characters in the query', '/public/page?q={"a"|^}', {}],
      ['an expectation of 100 Continue', '/public/page', { expect: '100-continue' }],
    ])('admits a request with %s', async (_, path, headers) => {
      expect((await envoy.request(path, { headers })).status).toBe(200);
    });

    test('leaves an unknown expectation to the upstream', async () => {
      expect((await envoy.request('/api/things', { headers: { expect: 'magic' } })).status).toBe(401);
    });

    test('responds with a status that has no body', async () => {
      expect(await envoy.request('/public/nothing')).toMatchObject({ status: 204, body: '' });
    });

    test('logs the code and the identity, but neither the query nor the ticket', async () => {
      const { id, token } = await newCaller();
      for (let i = 0; i < 3; i++) await envoy.request('/api/logged?key=hunter2', { token });
      const lines = () => envoy.accessLog().filter(({ identity }) => identity === id);
      await eventually(() => expect(lines().map(({ code }) => code)).toEqual(['ok', 'ok', 'quota_exceeded']));
      expect(envoy.process.stdout).not.toMatch(/hunter2|1\.eyJ/);
    });
  },
);
