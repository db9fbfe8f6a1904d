import { createHash } from 'node:crypto';
import { startApiServer } from '../../support/api-server.js';
import { makeSigningKey, randomSecret } from '../../support/index.js';
import { startIntrospectionServer } from '../../support/introspection-server.js';
import { startKeyServer } from '../../support/key-server.js';

export const API_KEY = 'imported-key-of-acme';

const config = (keyServer: string, introspection: string) => `
apiVersion: tollgate.dev/v1
kind: Authenticator
metadata: {name: sso}
spec:
  jwt:
    algorithms: [ES256]
    issuers: [test]
    audiences: [api]
    keys: {jwksUrl: "${keyServer}/keys", allowHttp: true}
---
apiVersion: tollgate.dev/v1
kind: Authenticator
metadata: {name: keys}
spec: {credentials: [{header: x-api-key}], apiKey: {}}
---
apiVersion: tollgate.dev/v1
kind: Authenticator
metadata: {name: opaque}
spec:
  credentials: [{header: x-token}]
  introspection: {url: "${introspection}", clientId: tollgate, clientSecret: {env: CLIENT_SECRET}, audiences: [api]}
---
apiVersion: tollgate.dev/v1
kind: RateLimitDomain
metadata: {name: edge}
spec:
  descriptors: [{entries: [{key: user}], limits: [{name: user, limit: 1, window: 1h}]}]
---
apiVersion: tollgate.dev/v1
kind: Plan
metadata: {name: free}
spec:
  limits: [{name: month, limit: 4, window: 30d}]
---
apiVersion: tollgate.dev/v1
kind: Consumer
metadata: {name: acme}
spec:
  plan: free
  apiKeys: [{authenticator: keys, sha256: "${createHash('sha256').update(API_KEY).digest('hex')}"}]
---
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata: {name: api}
spec:
  authenticators: [sso, keys, opaque]
  validations: [{expression: "request.path != '/admin'"}]
  quota:
    limits: [{name: hour, limit: 100000, window: 1h, cost: 5, settle: "response.code >= 500 ? 0 : cost"}]
`;

/** Starts the servers that a replica needs in order to have every metric. It gives that replica's options, and a JWT. */
export async function everyMetric() {
  const key = await makeSigningKey();
  const [keyServer, introspection, api] = await Promise.all([
    startKeyServer([key.jwk]),
    startIntrospectionServer(),
    startApiServer(),
  ]);
  return {
    token: await key.sign({ iss: 'test', aud: 'api' }),
    options: {
      config: config(keyServer.url, introspection.url),
      env: { KUBECONFIG: api.kubeconfig, CLIENT_SECRET: randomSecret() },
      args: ['--watch-namespace', 'team'],
    },
  };
}
