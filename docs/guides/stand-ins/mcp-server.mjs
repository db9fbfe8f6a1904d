// A stand-in for an MCP server, not for production. It has no login and no sessions, and its tools only say who called.
import { sendJson, serve } from './serve.mjs';

const TOOLS = ['search_notes', 'summarize_notes', 'delete_note'];

function callTool(name, user) {
  if (!TOOLS.includes(name)) return { error: { code: -32602, message: 'There is no such tool.' } };
  const text = `ran ${name} for ${user}`;
  console.log(text);
  return { result: { content: [{ type: 'text', text }] } };
}

function answer({ method, params }, user) {
  switch (method) {
    case 'initialize': {
      const serverInfo = { name: 'stand-in', version: '0' };
      return { result: { protocolVersion: '2025-06-18', capabilities: { tools: {} }, serverInfo } };
    }
    case 'ping':
      return { result: {} };
    case 'tools/list':
      return { result: { tools: TOOLS.map((name) => ({ name, inputSchema: { type: 'object' } })) } };
    case 'tools/call':
      return callTool(params?.name, user);
    default:
      return { error: { code: -32601, message: 'There is no such method.' } };
  }
}

serve('MCP server', 8080, ({ method, url, headers }, body, response) => {
  if (url !== '/mcp') return response.writeHead(404).end();
  if (method !== 'POST') return response.writeHead(405, { allow: 'POST' }).end();
  const message = JSON.parse(body);
  // A message without an id is a notification, which gets no answer.
  if (message.id === undefined) return response.writeHead(202).end();
  sendJson(response, 200, { jsonrpc: '2.0', id: message.id, ...answer(message, headers['x-user-id']) });
});
