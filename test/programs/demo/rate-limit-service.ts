import { inParallel, RATE_LIMIT_ENVOY_FILE } from '../../support/index.js';
import { startExample } from './example-stack.js';
import type { Scenario } from './scenario.js';

export const rateLimitService: Scenario = {
  source: 'examples/rate-limit-service',
  envoyFile: RATE_LIMIT_ENVOY_FILE,
  start: (options) =>
    startExample('rate-limit-service', { ...options, envoy: { ...options?.envoy, file: RATE_LIMIT_ENVOY_FILE } }),
  async play({ request, envoy }, show) {
    show('A first request: the address has a bucket of 60', await request('/things'), 200);
    show('A login: the tighter limit is shown', await request('/login'), 200);
    await inParallel(4, 4, () => request('/login'));
    show('The sixth login in an hour: refused', await request('/login'), 429);
    show('Other routes are still open', await request('/things'), 200);
    return `curl -i ${envoy.url}/things`;
  },
};
