import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { parse } from 'yaml';
import { connectionManager, listen, makeSigningKey, repoPath, startStack } from '../../support/index.js';
import type { Stack, StackOptions } from '../../support/index.js';

export const readExample = (name: string, file: string) => readFileSync(repoPath(`examples/${name}/${file}`), 'utf8');

/** Taken from the README, so that what a reader copies is what runs. */
function extraEnvoyRoutes(name: string): unknown[] {
  const block = /^## Envoy$.*?^```yaml$(.*?)^```$/ms.exec(readExample(name, 'README.md'))?.[1];
  return block === undefined ? [] : parse(block);
}

/** An example behind envoy/envoy.yaml. */
export function startExample(name: string, options: StackOptions = {}): Promise<Stack> {
  return startStack({
    configPath: options.config === undefined ? `examples/${name}` : undefined,
    ...options,
    env: { TOLLGATE_ENCRYPTION_KEY: randomBytes(32).toString('base64'), ...options.env },
    envoy: {
      ...options.envoy,
      edit: (config) =>
        connectionManager(config).route_config.virtual_hosts[0].routes.unshift(...extraEnvoyRoutes(name)),
    },
  });
}

/** A call to the admin API that must succeed. Gives its JSON. */
export async function administer({ tollgate }: Stack, method: string, path: string, json: object) {
  const answer = await tollgate.admin(method, path, json);
  if (answer.status >= 300) throw new Error(`${method} ${path} gave ${answer.status}: ${answer.body}`);
  return answer.json;
}

/** Registers a consumer, and gives its new key for the Authenticator `keys`. */
export async function signUp(stack: Stack, id: string, spec: object = {}): Promise<string> {
  await administer(stack, 'PUT', `/v1/consumers/${id}`, spec);
  return (await administer(stack, 'POST', `/v1/consumers/${id}/keys`, { authenticator: 'keys' })).key;
}

/** Registers a consumer, and gives its new signing secret. */
export async function signUpSigner(
  stack: Stack,
  id: string,
  authenticator: string,
  spec: object = {},
): Promise<string> {
  await administer(stack, 'PUT', `/v1/consumers/${id}`, spec);
  return (await administer(stack, 'POST', `/v1/consumers/${id}/secrets`, { authenticator })).secret;
}

/** As much of an OpenID provider as a resource server sees: discovery and a key set, on loopback. */
export async function startProvider() {
  const key = await makeSigningKey('ES256');
  const server = createServer((request, response) => {
    const document = request.url === '/keys' ? { keys: [key.jwk] } : { issuer, jwks_uri: `${issuer}keys` };
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(document));
  });
  const issuer = `http://127.0.0.1:${(await listen(server)).port}/`;
  return { issuer, sign: (claims: object) => key.sign({ iss: issuer, ...claims }) };
}
