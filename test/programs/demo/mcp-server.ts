import type { Stack } from '../../support/index.js';
import { readExample, startExample, startProvider } from './example-stack.js';
import { curl, type Scenario } from './scenario.js';

export const ISSUER = 'https://id.example.com/';
export const RESOURCE = 'https://mcp.example.com/mcp';

export const toolCall = (name: string) => ({ jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name } });

export const mcpServer: Scenario<Stack & { logIn(sub: string, scope: string): Promise<string> }> = {
  source: 'examples/mcp-server, with a provider on loopback as its issuer',
  async start(options) {
    const provider = await startProvider();
    const config = readExample('mcp-server', 'policy.yaml').replaceAll(ISSUER, provider.issuer);
    if (!config.includes(provider.issuer)) throw new Error(`examples/mcp-server no longer names ${ISSUER}`);
    const stack = await startExample('mcp-server', { ...options, config });
    return { ...stack, logIn: (sub, scope) => provider.sign({ sub, scope, aud: RESOURCE }) };
  },
  async play(stack, show) {
    const { request } = stack;
    const token = await stack.logIn('alice', 'notes:read');
    const send = (json: object) => request('/mcp', { token, json });
    show('A client calls with no token', await request('/mcp', { json: toolCall('search_notes') }), 401);
    show('It reads where to log in', await request('/.well-known/oauth-protected-resource/mcp'), 200);
    show('Alice has a summary made, for 50 of her 100 credits', await send(toolCall('summarize_notes')), 200);
    show('She searches, for 1', await send(toolCall('search_notes')), 200);
    show('A second summary costs more than she has left', await send(toolCall('summarize_notes')), 429);
    show('She tries to delete a note with the scope notes:read', await send(toolCall('delete_note')), 403);
    show('She tries it in a batch', await send([toolCall('delete_note')]), 400);
    const body = JSON.stringify(toolCall('search_notes'));
    return curl(stack, token, '/mcp', "-H 'Content-Type: application/json'", `-d '${body}'`);
  },
};
