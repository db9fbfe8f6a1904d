import { randomUUID } from 'node:crypto';
import { reviewedAs, type startApiServer } from './api-server.js';

/** A token of the form that Kubernetes issues. Only the mock API server's verdict makes it valid. */
export function accountToken(namespace: string, name: string, claims: object = {}) {
  const all = {
    iss: 'https://kubernetes.default.svc.cluster.local',
    sub: `system:serviceaccount:${namespace}:${name}`,
    aud: ['orders'],
    jti: randomUUID(),
    ...claims,
  };
  const parts = [JSON.stringify({ alg: 'RS256' }), JSON.stringify(all), randomUUID()];
  return parts.map((part) => Buffer.from(part).toString('base64url')).join('.');
}

/** A token that this API server accepts for the audience `orders`. */
export function issueToken(
  api: Awaited<ReturnType<typeof startApiServer>>,
  namespace: string,
  name: string,
  claims = {},
) {
  const token = accountToken(namespace, name, claims);
  api.verdicts.set(token, reviewedAs(namespace, name));
  return token;
}
