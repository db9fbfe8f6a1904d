import { describe, expect, it } from 'vitest';
import { KeySets } from '../../../src/authn/keys/key-sets.js';
import { silentLog } from '../../../src/common/log.js';
import { localSecrets } from '../../../src/config/secrets.js';
import { parseDocuments } from '../../../src/config/yaml/parse.js';
import { vetForHttpMode } from '../../../src/envoy/http-server.js';
import { Request } from '../../../src/http/request.js';
import { Snapshot } from '../../../src/policy/snapshot.js';
import { randomSecret } from '../../support/jwt.js';
import { configText } from '../../support/resources.js';
import { authenticator, chainOf, load, open, policy, rawRequest, tokenFor } from '../admission/support.js';

const ORIGIN = 'https://api.example.com';
const WELL_KNOWN = '/.well-known/oauth-protected-resource';
const ISSUER = 'https://id.example.com';

const guard = (name: string, resource = `${ORIGIN}/mcp`, more: object = {}) =>
  authenticator(name, { resourceMetadata: { resource, authorizationServers: [ISSUER], ...more } });

describe('the document', () => {
  it.each([
    ['', ''],
    ['/', ''],
    ['/a/mcp', '/a/mcp'],
    ['/mcp/', '/mcp/'],
    ['/mcp/', '/mcp'],
    ['/caf%C3%A9', '/caf%c3%a9?x=1'],
  ])(
    'of the path "%s" is served at "%s" with no policy, and spells its URLs as they were written',
    async (path, suffix) => {
      const { verdict, status, sent, body } = await chainOf([guard('sso', ORIGIN + path)]).check(WELL_KNOWN + suffix);
      expect([verdict, status, sent['content-type']]).toEqual(['respond', 200, 'application/json']);
      expect(JSON.parse(body)).toEqual({
        resource: ORIGIN + path,
        authorization_servers: [ISSUER],
        bearer_methods_supported: ['header'],
      });
    },
  );

  it('is served in spite of a policy, a bad token or another origin, and opens nothing else', async () => {
    const { check } = chainOf([guard('sso'), policy('all', { authenticators: ['sso'] })]);
    const path = `${WELL_KNOWN}/mcp`;
    const sent = { 'access-control-allow-origin': '*' };
    expect(await check(path, { token: 'expired' })).toMatchObject({ verdict: 'respond', status: 200, sent });
    expect(await check(path, { method: 'OPTIONS' })).toMatchObject({ verdict: 'respond', status: 204, sent });
    expect((await check(path, { method: 'POST' })).status).toBe(401);
    for (const other of [WELL_KNOWN, `${path}/x`, `${path}x`]) expect((await check(other)).status).toBe(401);
  });

  it('is one for all the authenticators of a resource', async () => {
    const { body } = await chainOf([
      guard('b', undefined, { authorizationServers: ['https://b.example.com'], scopesSupported: ['read', 'write'] }),
      guard('a', undefined, { scopesSupported: ['read'] }),
    ]).check(`${WELL_KNOWN}/mcp`);
    expect(JSON.parse(body)).toMatchObject({
      authorization_servers: [ISSUER, 'https://b.example.com'],
      scopes_supported: ['read', 'write'],
    });
  });

  it("is chosen by host and port, and leaves another host's own document alone", async () => {
    const { check } = chainOf([
      guard('a', 'https://a.example.com'),
      guard('b', 'https://b.example.com'),
      guard('c', 'https://b.example.com:8443'),
      policy('alias', { match: [{ hosts: ['alias.example.com'] }], authenticators: ['b'] }),
      open('other', { match: [{ hosts: ['other.example.com'] }] }),
    ]);
    const resourceAt = async (host: string) => JSON.parse((await check(WELL_KNOWN, { host })).body).resource;
    expect(await resourceAt('B.example.com:443')).toBe('https://b.example.com');
    expect(await resourceAt('b.example.com:8443')).toBe('https://b.example.com:8443');
    expect(await resourceAt('alias.example.com')).toBe('https://b.example.com');
    expect((await check(WELL_KNOWN, { host: 'other.example.com' })).verdict).toBe('allow');
  });
});

describe('a challenge', () => {
  it('names the document, whether the token is missing, bad or short of a scope', async () => {
    const { check } = chainOf([guard('sso'), policy('all', { authenticators: ['sso'], requiredScopes: ['read'] })]);
    for (const token of [undefined, 'bad', await tokenFor()]) {
      const { sent } = await check('/mcp', { token });
      expect(sent['www-authenticate']).toContain(`, resource_metadata="${ORIGIN}${WELL_KNOWN}/mcp"`);
    }
  });

  it('names the resource nearest to the request', async () => {
    const { check } = chainOf([
      guard('a', 'https://other.example.com/mcp'),
      guard('b', ORIGIN),
      guard('c'),
      authenticator('plain'),
      policy('all', { authenticators: ['plain', 'a', 'b', 'c'] }),
    ]);
    expect((await check('/mcp')).sent['www-authenticate']).toContain(`"${ORIGIN}${WELL_KNOWN}/mcp"`);
    expect((await check('/mcpx')).sent['www-authenticate']).toContain(`"${ORIGIN}${WELL_KNOWN}"`);
  });
});

describe('at load', () => {
  it.each(
    ['mcp.example.com', 'urn:mcp', 'https://u:p@a.com', 'https://a.com:x', 'https://a.com/"', 'https://a.com/é'].concat(
      ['?a=1', '#a', '/../a', '/%2e/a', '//a', '/%ff', '/%0a', '/a\n'].map((end) => ORIGIN + end),
    ),
  )('%j is no resource', (resource) => {
    expect(() => load([guard('sso', resource)])).toThrow(/resourceMetadata\.resource.*must be a URL such as/);
  });

  it('two scopes in one entry are refused', () => {
    expect(() => load([guard('sso', undefined, { scopesSupported: ['read write'] })])).toThrow('must be one scope');
  });

  it('HTTP mode refuses it with the cure, and a custom resource that stays in force serves no 200', () => {
    const { problems, resourceDocuments } = new Snapshot(
      parseDocuments(configText([guard('sso')]), 'test.yaml').documents,
      {
        readSecret: localSecrets({ SECRET: randomSecret() }),
        keySets: new KeySets({ clock: Date.now, log: silentLog }),
        vet: vetForHttpMode,
      },
    );
    expect(problems).toMatchObject([
      { field: 'spec.resourceMetadata', message: expect.stringContaining('use gRPC mode') },
    ]);
    const request = Request.read(rawRequest(`${WELL_KNOWN}/mcp`), 0, 0) as Request;
    expect(resourceDocuments.answerTo(request, undefined)).toBeUndefined();
  });
});
