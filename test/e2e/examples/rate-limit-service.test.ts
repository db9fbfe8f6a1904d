import { expect, test } from 'vitest';
import { rateLimitService } from '../../programs/demo/rate-limit-service.js';
import { showWith } from '../../programs/demo/scenario.js';
import { ENVOY_VERSIONS } from '../../support/index.js';

test.concurrent.each(Object.values(ENVOY_VERSIONS))(
  'the shipped file and the example work together on Envoy %s, and no spelling escapes the login limit',
  async (version) => {
    const stack = await rateLimitService.start({ envoy: { version } });
    await rateLimitService.play(
      stack,
      showWith(() => {}),
    );
    const headers = { 'x-forwarded-for': '192.0.2.10' };
    for (const path of ['/login?again', '//login', '/a/../login', '/%6cogin']) {
      const answer = await stack.request(path, { headers });
      expect([answer.status, answer.headers['x-ratelimit-limit']], path).toEqual([429, '5, 5;w=3600, 60;w=60']);
    }
  },
);
