import dns from 'node:dns';
import { createServer } from 'node:http';
import { connect, createServer as createTcpServer } from 'node:net';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { loadSnapshot } from '../../../src/policy/load.js';
import { urlProblem } from '../../../src/authn/keys/key-server.js';
import { parseDocuments } from '../../../src/config/yaml/parse.js';
import { configText, issueCertificate, listen, makeCertificates, makeSigningKey } from '../../support/index.js';
import { createBench, jwtAuthenticator, TIMES } from './rig.js';
import { failing, startKeyServer } from '../../support/key-server.js';

const key = await makeSigningKey();
const { ca, server: certificate } = await makeCertificates();
const trusting = { ca: { env: 'CA' } };

/** What a good token gets from a replica that has tried these keys, and the first cause that it logged. */
async function outcome(keys, CA = ca.cert) {
  const { code, errors, load } = await createBench([jwtAuthenticator({ algorithms: ['ES256'], keys })], { CA });
  const result = [await code(key.sign(TIMES)), errors[0]];
  await load([jwtAuthenticator()]);
  return result;
}
const down = (cause) => ['unavailable', expect.stringMatching(cause)];

test('plain HTTP is for loopback, or where it is allowed', () => {
  for (const host of ['localhost', '127.0.0.1:8080', '[::1]'])
    expect(urlProblem(`http://${host}/`, false)).toBeUndefined();
  for (const host of ['id.test', '127.0.0.1.id.test'])
    expect(urlProblem(`http://${host}/`, false)).toContain('allowHttp');
  expect(urlProblem('http://id.test/', true)).toBeUndefined();
  expect(urlProblem('ftp://id.test/', true)).toContain('https://');
  expect(urlProblem('https://user:word@id.test/', false)).toContain('password');
});

test('a key server cannot give an HMAC secret', () => {
  const read = parseDocuments(configText(jwtAuthenticator({ keys: { jwksUrl: 'https://id.test/' } })), 'a.yaml');
  expect(() => loadSnapshot(read, { readSecret: () => undefined })).toThrow('HMAC needs a secret');
});

test('HTTPS trusts the given CA and no other', async () => {
  const { url } = await startKeyServer([key.jwk], certificate);
  expect(await outcome({ jwksUrl: url, ...trusting })).toEqual(['ok', undefined]);
  expect(await outcome({ jwksUrl: url })).toEqual(down(/certificate/));
  expect(await outcome({ jwksUrl: url, ...trusting }, (await makeCertificates()).ca.cert)).toEqual(down(/certificate/));
});

test('the request accepts the media type of key sets', async () => {
  const server = await startKeyServer([]);
  server.handler = ({ headers }, response) =>
    response
      .writeHead(headers.accept.includes('application/jwk-set+json') ? 200 : 406)
      .end(JSON.stringify({ keys: [key.jwk] }));
  expect(await outcome({ jwksUrl: server.url })).toEqual(['ok', undefined]);
});

describe('a key server gives 503 and a logged cause', () => {
  const sending = (body) => (_request, response) => response.end(body);

  test.each([
    ['fails', failing, /answered 500/],
    ['sends HTML', sending('<html>'), /not JSON/],
    ['sends an error in a list', sending('[{"error":1}]'), /not a key set/],
    ['sends an empty object', sending('{}'), /not a key set: it is an empty object/],
    ['sends other fields', sending('{"error":"x"}'), /has the fields "error"/],
    ['sends a discovery document', sending('{"jwks_uri":"x"}'), /give this URL as keys.discovery/],
    ['sends null', sending('null'), /not a key set/],
    ['sends too much', sending(' '.repeat(1024 * 1024 + 1)), /larger than 1 MB/],
    ['sends too many keys', sending(JSON.stringify({ keys: Array(257).fill(key.jwk) })), /more than 256/],
    ['hangs up', (request) => request.socket.destroy(), /closed/],
  ])('if it %s', async (_, handler, cause) => {
    const server = Object.assign(await startKeyServer([]), { handler });
    expect(await outcome({ jwksUrl: server.url })).toEqual(down(cause));
  });

  test.concurrent.each([
    ['never answers', () => {}],
    ['never finishes', (_request, response) => response.write('{"keys":[')],
  ])('if it %s', async (_, handler) => {
    const server = Object.assign(await startKeyServer([]), { handler });
    expect(await outcome({ jwksUrl: server.url })).toEqual(down(/within 5 s/));
  });

  test.concurrent('if it never shakes hands', async () => {
    const { port } = await listen(createTcpServer((socket) => socket.on('error', () => {})));
    expect(await outcome({ jwksUrl: `https://127.0.0.1:${port}/` })).toEqual(down(/within 5 s/));
  });

  test('if it redirects', async () => {
    const [server, target] = [await startKeyServer([]), await startKeyServer([key.jwk])];
    server.handler = (_request, response) => response.writeHead(302, { location: target.url }).end();
    expect(await outcome({ jwksUrl: server.url })).toEqual(down(/redirects/));
    expect(target.fetches).toBe(0);
  });
});

describe('a proxy', () => {
  const NAME = 'keys.example.test';

  afterEach(() => {
    vi.unstubAllEnvs();
    vi.restoreAllMocks();
  });

  /** The proxy leads to one loopback server whatever it is asked, and no name can be resolved meanwhile. */
  async function behindProxy(certifiedName = NAME) {
    const server = await startKeyServer(
      [key.jwk],
      certifiedName && (await issueCertificate(ca, 'keys', [certifiedName])),
    );
    const [asked, agents] = [[], []];
    const proxy = createServer().on('connect', (request, client) => {
      asked.push(request.url);
      agents.push(request.headers['user-agent']);
      const upstream = connect(server.port, '127.0.0.1', () => client.write('HTTP/1.1 200 OK\r\n\r\n'));
      client
        .on('error', () => {})
        .pipe(upstream)
        .on('error', () => {})
        .pipe(client);
    });
    const { port } = await listen(proxy);
    const resolved = [];
    vi.spyOn(dns, 'lookup').mockImplementation((name, ...rest) => {
      if (name === '127.0.0.1') return process.nextTick(rest.at(-1), null, name, 4);
      resolved.push(name);
      process.nextTick(rest.at(-1), new Error('no names here'));
    });
    for (const name of ['https_proxy', 'http_proxy', 'HTTP_PROXY', 'no_proxy', 'NO_PROXY']) vi.stubEnv(name, undefined);
    vi.stubEnv('HTTPS_PROXY', `http://127.0.0.1:${port}`);
    return { server, asked, agents, resolved };
  }

  test("alone is given the server's name, and TLS runs through it", async () => {
    const { asked, resolved } = await behindProxy();
    expect(await outcome({ jwksUrl: `https://${NAME}/keys`, ...trusting })).toEqual(['ok', undefined]);
    expect([asked, resolved]).toEqual([[`${NAME}:443`], []]);
  });

  test('is told which program asks for the tunnel', async () => {
    const { agents } = await behindProxy();
    await outcome({ jwksUrl: `https://${NAME}/keys`, ...trusting });
    expect(agents).toEqual([expect.stringMatching(/^tollgate\/\d+\./)]);
  });

  test('cannot answer with a certificate for another name', async () => {
    const { server } = await behindProxy('other.example.test');
    expect(await outcome({ jwksUrl: `https://${NAME}/keys`, ...trusting })).toEqual(down(/./));
    expect(server.fetches).toBe(0);
  });

  test('is not used for loopback', async () => {
    const { asked, server } = await behindProxy('127.0.0.1');
    expect(await outcome({ jwksUrl: server.url, ...trusting })).toEqual(['ok', undefined]);
    expect(asked).toEqual([]);
  });

  test('is not used for a name in NO_PROXY', async () => {
    const { asked, resolved } = await behindProxy();
    vi.stubEnv('NO_PROXY', 'other.test,.example.test');
    expect(await outcome({ jwksUrl: `https://${NAME}/keys`, ...trusting })).toEqual(down(/no names here/));
    expect([asked, resolved[0]]).toEqual([[], NAME]);
  });

  test('for plain HTTP is named by http_proxy', async () => {
    const { asked, resolved } = await behindProxy(null);
    vi.stubEnv('http_proxy', process.env.HTTPS_PROXY);
    vi.stubEnv('HTTPS_PROXY', undefined);
    expect(await outcome({ jwksUrl: `http://${NAME}/keys`, allowHttp: true })).toEqual(['ok', undefined]);
    expect([asked, resolved]).toEqual([[`${NAME}:80`], []]);
  });

  test('that is no URL is named as the cause', async () => {
    await behindProxy();
    vi.stubEnv('HTTPS_PROXY', 'not a URL');
    expect(await outcome({ jwksUrl: `https://${NAME}/keys` })).toEqual(down(/HTTPS_PROXY/));
  });

  test('discovery cannot lead off TLS, or to loopback', async () => {
    const { server } = await behindProxy();
    for (const [jwks_uri, cause] of [
      [`http://${NAME}/keys`, /must be an https/],
      [server.url, /on loopback/],
    ]) {
      server.discovery = { issuer: `https://${NAME}`, jwks_uri };
      expect(await outcome({ discovery: `https://${NAME}`, ...trusting })).toEqual(down(cause));
    }
  });
});
