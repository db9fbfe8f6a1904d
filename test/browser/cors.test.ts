import { createServer } from 'node:http';
import { chromium, type Browser } from 'playwright-core';
import { beforeAll, describe, expect, test } from 'vitest';
import { SHIPPED, startShipped, textOf } from '../e2e/platforms/shipped.js';
import { newCaller, SECRET, VERSIONS } from '../e2e/platforms/support.js';
import { CONFIG, startWebUpstream } from '../e2e/platforms/traffic-upstreams.js';
import { listen } from '../support/ports.js';

async function startSite() {
  const { port } = await listen(createServer((_, response) => response.setHeader('content-type', 'text/html').end()));
  return `http://127.0.0.1:${port}`;
}

let browser: Browser, allowed: string, stranger: string, upstream: number;
beforeAll(async () => {
  [allowed, stranger, { port: upstream }] = await Promise.all([startSite(), startSite(), startWebUpstream()]);
  // Without the variable, Playwright finds an installed Chrome or says how to install one.
  const executablePath = process.env.TOLLGATE_TEST_CHROMIUM;
  browser = await chromium.launch(executablePath ? { executablePath } : { channel: 'chrome' });
  return () => browser.close();
});

/** Opens a page of a site, and gives a function that tells what its script learns from a call. */
async function scriptOn(site: string, url: string) {
  const page = await browser.newPage();
  await page.goto(site);
  return (init: RequestInit) =>
    page.evaluate(
      ([url, init]) =>
        fetch(url, init).then(
          (answer) => ({ status: answer.status, headers: Object.fromEntries(answer.headers) }),
          () => 'blocked',
        ),
      [url, init] as const,
    );
}

describe.each(SHIPPED)('%s', (name) => {
  test.each(VERSIONS.flatMap((version) => [false, true].map((cookies) => [version, cookies] as const)))(
    'on Envoy %s a page of an allowed origin reads answers and denials (cookies: %s)',
    async (version, allowCredentials) => {
      const stack = await startShipped(name, { config: CONFIG, env: { SECRET } });
      const text = await textOf(name, { cors: { allowOrigins: [allowed], allowCredentials } });
      const envoy = await stack.front({ version, upstream, text });
      const credentials = allowCredentials ? 'include' : 'omit';
      const headers = { authorization: `Bearer ${(await newCaller()).token}`, 'content-type': 'application/json' };
      const put = { method: 'PUT', headers, body: '{}', credentials } as const;
      const call = await scriptOn(allowed, envoy.url);

      expect(await call({ credentials })).toMatchObject({
        status: 401,
        headers: { 'www-authenticate': expect.stringContaining('Bearer') },
      });
      expect(await (await scriptOn(stranger, envoy.url))(put)).toBe('blocked');
      // Preflights cost nothing, so both calls of the day are left.
      expect(await call(put)).toMatchObject({ status: 200, headers: { 'x-ratelimit-remaining': '1' } });
      await call(put);
      expect(await call(put)).toMatchObject({
        status: 429,
        headers: { 'retry-after': expect.stringMatching(/^\d+$/), 'x-ratelimit-remaining': '0' },
      });
      await Promise.all([stack.tollgate.kill(), envoy.process.kill()]);
    },
  );
});
