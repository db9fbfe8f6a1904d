import { randomUUID } from 'node:crypto';
import { createServer } from 'node:http';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { exportJWK } from 'jose';
import Provider from 'oidc-provider';
import { listen, makeSigningKey, randomSecret } from '../../support/index.js';

/** Nothing listens here: the user's browser stops at the redirect. */
const CALLBACK = 'http://127.0.0.1/callback';
const CLIENT = { client_id: 'assistant', redirect_uris: [CALLBACK], token_endpoint_auth_method: 'none' };
const SCOPES = ['notes:read', 'notes:write'];

/** The SDK's server with the example's tools, and one that the example does not offer. It has no login of its own. */
export async function startNotesServer({ sessions }: { sessions: boolean }) {
  const ran: string[] = [];
  const methods: string[] = [];
  const transports = new Map<unknown, StreamableHTTPServerTransport>();

  async function connect() {
    const server = new McpServer({ name: 'notes', version: '1.0.0' });
    for (const name of ['search_notes', 'summarize_notes', 'delete_note', 'drop_all']) {
      server.registerTool(name, {}, ({ requestInfo }) => {
        ran.push(name);
        return { content: [{ type: 'text', text: `${name} for ${requestInfo?.headers['x-user-id']}` }] };
      });
    }
    const transport = new StreamableHTTPServerTransport({
      sessionIdGenerator: sessions ? randomUUID : undefined,
      onsessioninitialized: (id) => void transports.set(id, transport),
    });
    await server.connect(transport);
    return transport;
  }

  const { port } = await listen(
    createServer(async (request, response) => {
      methods.push(request.method!);
      const transport = transports.get(request.headers['mcp-session-id']) ?? (await connect());
      await transport.handleRequest(request, response);
    }),
  );
  return { port, ran, methods };
}

/** A real OpenID provider with one public client. The user `ada` logs in, and agrees to what is asked. */
export async function startLoginProvider() {
  const { privateKey, kid } = await makeSigningKey('ES256');
  const { port } = await listen(
    createServer(async (request, response) => {
      if (!request.url!.startsWith('/interaction/')) return handle(request, response);
      const { params } = await provider.interactionDetails(request, response);
      const grant = new provider.Grant({ accountId: 'ada', clientId: params.client_id });
      grant.addOIDCScope(params.scope);
      grant.addResourceScope(params.resource, params.scope);
      const result = { login: { accountId: 'ada' }, consent: { grantId: await grant.save() } };
      await provider.interactionFinished(request, response, result);
    }),
  );
  const issuer = `http://127.0.0.1:${port}`;
  const provider = new Provider(issuer, {
    jwks: { keys: [{ ...(await exportJWK(privateKey)), kid }] },
    cookies: { keys: [randomSecret()] },
    clients: [{ ...CLIENT, id_token_signed_response_alg: 'ES256' }],
    scopes: SCOPES,
    findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    ttl: { AccessToken: 3600, Grant: 3600, Interaction: 3600, Session: 3600 },
    features: {
      devInteractions: { enabled: false },
      resourceIndicators: {
        enabled: true,
        getResourceServerInfo: () => ({
          scope: SCOPES.join(' '),
          accessTokenFormat: 'jwt',
          jwt: { sign: { alg: 'ES256' } },
        }),
      },
    },
  });
  const handle = provider.callback();
  return { issuer };
}

/** Follows the provider's redirects as a browser does, and gives the authorization code. */
async function browse(start: URL): Promise<string> {
  const cookies = new Map<string, string>();
  let url = start;
  while (!url.href.startsWith(CALLBACK)) {
    const answer = await fetch(url, { redirect: 'manual', headers: { cookie: [...cookies.values()].join('; ') } });
    for (const line of answer.headers.getSetCookie()) cookies.set(line.split('=')[0]!, line.split(';')[0]!);
    const [location, body] = [answer.headers.get('location'), await answer.text()];
    if (!location) throw new Error(`The provider answered ${answer.status}: ${body}`);
    url = new URL(location, url);
  }
  const code = url.searchParams.get('code');
  if (!code) throw new Error(`The provider gave no code: ${url.search}`);
  return code;
}

/** The SDK's `OAuthClientProvider` for an application that knows its client id, but not where to log in. */
export function newApplication() {
  const saved: Record<string, any> = {};
  const logins: { scope: string | null; code: string }[] = [];
  return {
    logins,
    redirectUrl: CALLBACK,
    clientMetadata: CLIENT,
    clientInformation: () => saved.client ?? CLIENT,
    saveClientInformation: (client) => void (saved.client = client),
    tokens: () => saved.tokens,
    saveTokens: (tokens) => void (saved.tokens = tokens),
    codeVerifier: () => saved.verifier,
    saveCodeVerifier: (verifier) => void (saved.verifier = verifier),
    async redirectToAuthorization(url: URL) {
      logins.push({ scope: url.searchParams.get('scope'), code: await browse(url) });
    },
  };
}
