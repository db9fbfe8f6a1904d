import { inParallel, type Stack } from '../../support/index.js';
import { readExample, startExample, startProvider } from './example-stack.js';
import { curl, type Scenario } from './scenario.js';

const PLACEHOLDER = 'https://id.example.com/';

export const PREFLIGHT = {
  method: 'OPTIONS',
  headers: { origin: 'https://app.example.com', 'access-control-request-method': 'POST' },
};

export const oidc: Scenario<Stack & { logIn(sub: string, scope: string, aud?: string): Promise<string> }> = {
  source: 'examples/oidc, with a provider on loopback as its issuer',
  async start(options) {
    const provider = await startProvider();
    const policy = readExample('oidc', 'policy.yaml');
    if (!policy.includes(PLACEHOLDER)) throw new Error(`examples/oidc no longer names ${PLACEHOLDER}`);
    const stack = await startExample('oidc', { ...options, config: policy.replace(PLACEHOLDER, provider.issuer) });
    return { ...stack, logIn: (sub, scope, aud = 'orders-api') => provider.sign({ sub, scope, aud }) };
  },
  async play(stack, show) {
    const { request } = stack;
    const token = await stack.logIn('alice', 'orders:read');
    show("A browser's preflight, with no token", await request('/v1/orders', PREFLIGHT), 204);
    show('Alice reads orders with the scope orders:read', await request('/v1/orders', { token }), 200);
    show('She tries to place one', await request('/v1/orders', { token, method: 'POST' }), 403);
    await inParallel(10, 10, () => request('/catalog/books'));
    show("One address's 11th call to the public catalog in a minute", await request('/catalog/books'), 429);
    return curl(stack, token, '/v1/orders');
  },
};
