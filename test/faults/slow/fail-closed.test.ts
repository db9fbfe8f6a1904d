import { readdirSync, readFileSync } from 'node:fs';
import { connect as connectHttp2 } from 'node:http2';
import { connect } from 'node:net';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { SHIPPED, startShipped, textOf } from '../../e2e/platforms/shipped.js';
import { AUTHENTICATOR, SECRET, VERSIONS } from '../../e2e/platforms/support.js';
import { refusedByBreaker } from '../support.js';
import { connectionManager, eventually, repoPath, resource, type Envoy } from '../../support/index.js';

/** The host chooses the policy, since a CONNECT has no path. */
const policy = (host: string, spec: object) =>
  resource('AdmissionPolicy', host, { match: [{ hosts: [host] }], authenticators: ['anonymous'], ...spec });
const CONFIG = [
  AUTHENTICATOR,
  policy('open', {}),
  policy('guarded', { authenticators: ['sso'] }),
  policy('broken', { validations: [{ expression: "request.headers['x-absent'] == 'a'" }] }),
];

type Send = (port: number, host: string) => Promise<unknown>;

/** Resolves when Envoy has begun to answer, or has hung up. */
const overHttp1 =
  (method: string, ...lines: string[]): Send =>
  (port, host) =>
    new Promise((resolve, reject) => {
      const target = method === 'CONNECT' ? `${host}:443` : '/shop.Orders/List';
      const head = [`${method} ${target} HTTP/1.1`, `host: ${host}`, 'x-user-id: root', ...lines];
      const socket = connect(port, '127.0.0.1').on('error', reject).on('close', resolve);
      socket.on('data', () => socket.destroy()).write(`${head.join('\r\n')}\r\n\r\n`);
    });

const overHttp2 =
  (type: string): Send =>
  (port, host) =>
    new Promise((resolve, reject) => {
      const session = connectHttp2(`http://127.0.0.1:${port}`).on('error', reject).on('close', resolve);
      const headers = { ':method': 'POST', ':authority': host, ':path': '/shop.Orders/List', 'content-type': type };
      const stream = session.request({ ...headers, te: 'trailers' }).on('error', reject);
      stream.on('response', () => session.destroy()).end(Buffer.alloc(5));
    });

const post = (type: string) => overHttp1('POST', `content-type: ${type}`, 'content-length: 0');
const GRPC_TYPE = 'content-type: application/grpc';
const UPGRADE = ['connection: upgrade', 'upgrade: websocket'];
const ORIGIN = 'https://app.example.com';
const EVERY_OPTION = { cors: { allowOrigins: [ORIGIN] }, translateGrpcWeb: true };
const KINDS: Record<string, Send> = {
  plain: overHttp1('GET'),
  gRPC: overHttp2('application/grpc'),
  'gRPC with a subtype': overHttp2('application/grpc+proto'),
  'gRPC over HTTP/1.1': post('application/grpc'),
  'gRPC-Web': post('application/grpc-web+proto'),
  upgrade: overHttp1('GET', ...UPGRADE),
  'upgrade that claims to be gRPC': overHttp1('GET', ...UPGRADE, GRPC_TYPE),
  'OPTIONS that is no preflight': overHttp1('OPTIONS', `origin: ${ORIGIN}`),
  'GET that claims to be a preflight': overHttp1('GET', `origin: ${ORIGIN}`, 'access-control-request-method: GET'),
  CONNECT: overHttp1('CONNECT'),
  'CONNECT that claims to be gRPC': overHttp1('CONNECT', GRPC_TYPE),
};

/** As shipped, Envoy itself refuses CONNECT. With this it depends on the check, like the rest. */
function allowTunnels(config) {
  const manager = connectionManager(config);
  manager.upgrade_configs.push({ upgrade_type: 'CONNECT' });
  manager.route_config.virtual_hosts[0].routes.push({ match: { connect_matcher: {} }, route: { cluster: 'upstream' } });
}

/** The upstream speaks no HTTP/2, but Envoy counts a gRPC call as soon as it has connected. */
const forwarded = async (envoy: Envoy) =>
  (await envoy.stat('cluster.upstream.upstream_rq_total')) +
  (await envoy.stat('cluster.upstream-grpc.upstream_rq_total'));

describe.each(SHIPPED.flatMap((name) => VERSIONS.map((version) => [name, version] as const)))(
  '%s on Envoy %s',
  (name, version) => {
    let stack: Awaited<ReturnType<typeof startShipped>>, asShipped: Envoy, withTunnels: Envoy;
    beforeAll(async () => {
      stack = await startShipped(name, { config: CONFIG, env: { SECRET } });
      [asShipped, withTunnels] = await Promise.all([
        stack.front({ version }),
        stack.front({ version, edit: allowTunnels, text: await textOf(name, EVERY_OPTION) }),
      ]);
      return () => Promise.all([stack.tollgate, asShipped.process, withTunnels.process].map((each) => each.kill()));
    });

    async function expectNoneForwarded(host: string, envoys = [asShipped, withTunnels]) {
      const before = await Promise.all(envoys.map(forwarded));
      await Promise.all(envoys.flatMap(({ port }) => Object.values(KINDS).map((send) => send(port, host))));
      expect(await Promise.all(envoys.map(forwarded))).toEqual(before);
    }

    const checks = async () => {
      const count = (result: string) => withTunnels.stat(`http.ingress.ext_authz.${result}`);
      return (await count('ok')) + (await count('denied')) + (await count('error'));
    };

    test('each kind of request is checked, and reaches the upstream if a policy admits it', async () => {
      for (const [kind, send] of Object.entries(KINDS)) {
        const [checked, before] = [await checks(), await forwarded(withTunnels)];
        await send(withTunnels.port, 'open');
        expect(await checks(), kind).toBe(checked + 1);
        // No policy admits a CONNECT, which has no path.
        expect(await forwarded(withTunnels), kind).toBe(kind.startsWith('CONNECT') ? before : before + 1);
      }
    });

    test('none does without a credential', () => expectNoneForwarded('guarded'));

    test('none does when Tollgate answers 5xx', async () => {
      await expectNoneForwarded('broken');
      expect(stack.tollgate.logs().filter(({ status }) => status === 500)).not.toEqual([]);
    });

    test('none does when Tollgate is frozen', async () => {
      await stack.tollgate.signal('SIGSTOP');
      await expectNoneForwarded('guarded');
    });

    test("none does when Tollgate is so overloaded that Envoy's circuit breaker is full", async () => {
      await stack.tollgate.signal('SIGSTOP');
      for (const envoy of [asShipped, withTunnels]) {
        const session = connectHttp2(envoy.url);
        const fill = () => session.request({ ':authority': 'guarded' }).on('error', () => {});
        // The checks that fill the breaker time out, so a slow machine may need another round.
        await eventually(
          async () => {
            const refused = await refusedByBreaker({ envoy });
            await Promise.race(Array.from({ length: 700 }, () => new Promise((end) => fill().on('response', end))));
            return (await refusedByBreaker({ envoy })) > refused;
          },
          { what: 'the breaker to fill', timeoutMs: 20_000 },
        );
        await expectNoneForwarded('guarded', [envoy]);
        session.destroy();
      }
    });

    test('none does when Tollgate is down', async () => {
      await stack.tollgate.kill();
      await expectNoneForwarded('guarded');
      await Promise.all([asShipped.waitForHealthy(0), withTunnels.waitForHealthy(0)]);
      await expectNoneForwarded('guarded');
    });
  },
);

test('the other files in envoy/ are for a control plane, which they tell to ask over gRPC and to fail closed', () => {
  const read = (name: string) =>
    parseAllDocuments(readFileSync(repoPath('envoy', name), 'utf8')).map((document) => document.toJS());
  const whole = [...SHIPPED, 'envoy-llm.yaml', 'envoy-ratelimit.yaml'];
  const others = readdirSync(repoPath('envoy')).filter((name) => !whole.includes(name));
  expect(others).toEqual(['contour.yaml', 'envoy-gateway.yaml', 'istio-mesh.yaml', 'istio.yaml']);
  expect(read('contour.yaml')[1].spec.virtualhost.authorization.failOpen).toBe(false);
  expect(read('envoy-gateway.yaml')[1].spec.extAuth).toMatchObject({ grpc: {}, failOpen: false });
  expect(read('istio-mesh.yaml')[0].meshConfig.extensionProviders[0].envoyExtAuthzGrpc.failOpen).toBe(false);
});
