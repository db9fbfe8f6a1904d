import { describe, expect, it } from 'vitest';
import { findWarnings } from '../../../src/policy/warnings.js';
import { authenticator, chainOf, load, open, policy, tokenFor } from './support.js';

const config = [
  authenticator('sso'),
  policy('api', {
    authenticators: ['sso', 'anonymous'],
    quota: { limits: [{ name: 'hour', limit: 1, window: '1h' }] },
    auditAnnotations: [{ key: 'path', valueExpression: 'request.path' }],
  }),
  policy('files', { match: [{ paths: ['/files/**'] }], requiredScopes: ['files:read'] }),
  policy('writes', {
    match: [{ methods: ['PUT'] }],
    requiredScopes: ['https://x.test/100%', 'files:read'],
    validationActions: ['Audit'],
    failurePolicy: 'Ignore',
  }),
];

describe('requiredScopes', () => {
  it('requires those of all matching policies, names them all, and spends nothing on a refusal', async () => {
    const { check } = chainOf(config);
    const refused = await check('/files/a', { method: 'PUT', token: await tokenFor({ scope: 'files:read' }) });
    expect(refused).toMatchObject({ status: 403, code: 'insufficient_scope', annotations: { 'api/path': '/files/a' } });
    expect(refused.denial?.detail).toBe('the credential lacks the scope https://x.test/100%');
    expect(refused.sent['www-authenticate']).toContain(
      'Bearer realm="tollgate", error="insufficient_scope", scope="files:read https://x.test/100%", ',
    );
    const token = await tokenFor({ scp: ['https://x.test/100%', 'files:read'] });
    expect((await check('/files/a', { method: 'PUT', token })).verdict).toBe('allow');
  });

  it.each(['', 'files', 'files:read2', 'FILES:READ', 'files:*'])('does not take "%s" for files:read', async (scope) => {
    const { code } = await chainOf(config).check('/files/a', { token: await tokenFor({ scope }) });
    expect(code).toBe('insufficient_scope');
  });

  it('asks an anonymous caller to log in, only where a scope is required', async () => {
    const { check } = chainOf(config);
    const { status, sent } = await check('/files/a');
    expect([status, sent['www-authenticate']]).toEqual([401, 'Bearer realm="tollgate", scope="files:read"']);
    expect((await check('/other')).verdict).toBe('allow');
  });

  it.each(['read write', 'a"b', 'a\\b', '', 'zoë', 'a\n'])('refuses %j at load', (scope) => {
    expect(() => load([open('a', { requiredScopes: [scope] })])).toThrow(/must be one scope/);
  });

  it('warns beside anonymous', () => {
    const [warning] = findWarnings(load([open('a', { requiredScopes: ['read'] })]));
    expect(warning?.message).toContain('refuses every anonymous caller');
  });
});
