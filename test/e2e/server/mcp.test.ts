import { UnauthorizedError } from '@modelcontextprotocol/sdk/client/auth.js';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { expect, test } from 'vitest';
import { readExample } from '../../programs/demo/example-stack.js';
import { ISSUER, RESOURCE } from '../../programs/demo/mcp-server.js';
import { eventually, extAuthzFilter, freePort, startStack } from '../../support/index.js';
import { ENVOY_VERSIONS } from '../../support/tools/catalog.js';
import { newApplication, startLoginProvider, startNotesServer } from './mcp-peers.js';

test.each(Object.values(ENVOY_VERSIONS))(
  "the SDK's client, given only a URL and its client id, logs in and calls tools on the SDK's server through Envoy %s",
  async (version) => {
    const [{ issuer }, server, port] = await Promise.all([
      startLoginProvider(),
      startNotesServer({ sessions: true }),
      freePort(),
    ]);
    const url = new URL(`http://127.0.0.1:${port}/mcp`);
    const config = readExample('mcp-server', 'policy.yaml').replaceAll(ISSUER, issuer).replaceAll(RESOURCE, url.href);
    const edit = (envoy) => (extAuthzFilter(envoy).with_request_body = { max_request_bytes: 65536 });
    const stack = await startStack({ config, envoy: { version, port, edit, upstream: server.port } });
    expect((await stack.envoy.admin('/server_info')).json.version).toContain(`/${version}/`);

    const application = newApplication();
    const newTransport = () => new StreamableHTTPClientTransport(url, { authProvider: application });
    const client = new Client({ name: 'test', version: '1.0.0' });
    const call = async (name: string) => (await client.callTool({ name })).content[0].text;

    const first = newTransport();
    await expect(new Client({ name: 'test', version: '1.0.0' }).connect(first)).rejects.toThrow(UnauthorizedError);
    expect(server.methods).toEqual([]);
    await first.finishAuth(application.logins[0]!.code);

    const transport = newTransport();
    await client.connect(transport);
    expect((await client.listTools()).tools).toHaveLength(4);
    expect(await call('search_notes')).toBe('search_notes for ada');
    await eventually(() => expect(server.methods).toContain('GET'));

    // The 403 sends the user to log in again, for both scopes, and the session goes on.
    await expect(call('delete_note')).rejects.toThrow(UnauthorizedError);
    expect(application.logins.map(({ scope }) => scope)).toEqual(['notes:read', 'notes:read notes:write']);
    await transport.finishAuth(application.logins[1]!.code);
    expect(await call('delete_note')).toBe('delete_note for ada');

    await expect(call('drop_all')).rejects.toThrow('this tool is not offered');
    expect(await call('summarize_notes')).toBe('summarize_notes for ada');
    await expect(call('summarize_notes')).rejects.toMatchObject({
      code: 429,
      message: expect.stringContaining('credits'),
    });
    expect(server.ran).toEqual(['search_notes', 'delete_note', 'summarize_notes']);

    await transport.terminateSession();
    expect(server.methods).toContain('DELETE');
    await client.close();
    await stack.stop();
  },
);
