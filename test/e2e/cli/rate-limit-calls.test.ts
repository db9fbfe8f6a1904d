import { beforeAll, describe, expect, it } from 'vitest';
import { readUrlOrCall } from '../../../cmd/support/call-flags.js';
import { sendCall } from '../../../src/envoy/rate-limit-client.js';
import {
  configDir,
  freePort,
  randomSecret,
  resource,
  runCli,
  startTollgate,
  type Tollgate,
} from '../../support/index.js';

const TOKEN = randomSecret();
const config = [
  resource('RateLimitDomain', 'edge', {
    descriptors: [{ entries: [{ key: 'plan' }, { key: 'user' }], limits: [{ name: 'day', limit: 3, window: '1d' }] }],
  }),
];
const ADA = ['--domain', 'edge', '--descriptor', 'plan=free,user=ada'];
const OVERRIDE = [
  '--descriptor',
  '{"entries": [{"key": "a", "value": "b,c"}], "override": {"limit": 9, "window": "2h"}}',
];
const run = (...args: string[]) => runCli(args, { env: { NO_COLOR: '1', TOLLGATE_ADMIN_TOKEN: TOKEN } });

describe('a server with only a RateLimitDomain', () => {
  let tollgate: Tollgate;
  beforeAll(async () => {
    tollgate = await startTollgate({ config, env: { TOLLGATE_ADMIN_TOKEN: TOKEN } });
  });

  it('answers check, which spends, and explain, which sees that', async () => {
    const check = ['check', '--server', `127.0.0.1:${tollgate.ports.grpc}`, '--timeout', '1m', ...ADA, '--hits', '2'];
    const first = await run(...check, ...OVERRIDE, '--expect', 'OK');
    expect([first.code, first.stderr]).toEqual([0, '']);
    expect(first.stdout).toMatch(/^OK\ndescriptor 1: OK, 1 of 3 remaining, .*\ndescriptor 2: OK, 7 of 9 remaining/);

    const { stdout } = await run(
      'explain',
      '--admin-url',
      `http://127.0.0.1:${tollgate.ports.admin}`,
      ...ADA,
      ...OVERRIDE,
    );
    expect(stdout).toContain('✓ domain/edge day: 3 of 3 used');
    expect(stdout).toContain('envoy_override: 3 of 9 used (2h, by override)');

    const second = await run(...check, '--json', '--expect', 'OK');
    expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining('expected OK, but got OVER_LIMIT') });
    expect(JSON.parse(second.stdout)).toMatchObject({ code: 'OVER_LIMIT', statuses: [{ over: true, limit: 3 }] });
    expect((await tollgate.metrics()).text).toContain('tollgate_ratelimit_calls_total{domain="edge",result="ok"} 1');
  });

  it('has its refusal to decide told apart from a server that is not there', async () => {
    const send = (port: number) =>
      sendCall({ domain: 'edge', hits: 1, descriptors: [] }, { address: `127.0.0.1:${port}`, timeoutMs: 60_000 });
    await expect(send(tollgate.ports.grpc)).rejects.toThrow(
      'could not decide: INVALID_ARGUMENT: the call has no descriptors',
    );
    await expect(send(await freePort())).rejects.toThrow('nothing listens there');
  });
});

it('tollgate explain takes a call offline', async () => {
  const { stdout } = await run('explain', '--config', configDir(config), '--json', ...ADA);
  expect(JSON.parse(stdout)).toMatchObject({ descriptors: [{ rule: { index: 0 } }], answer: { result: 'ok' } });
});

it.each([
  [undefined, {}, "missing required argument 'url'"],
  ['/', { hits: 2 }, '--descriptor and --hits need --domain'],
  ['/', { domain: 'a' }, 'give a URL or --domain, not both'],
  [undefined, { domain: 'a' }, '--domain needs at least one --descriptor'],
  [undefined, { domain: 'a', descriptor: ['user'] }, 'each entry of --descriptor must be NAME=VALUE'],
  [undefined, { domain: 'a', descriptor: ['{a'] }, 'must be JSON'],
  [undefined, { domain: 'a', descriptor: ['a=b', '{"entries": [], "hit": 1}'] }, '--descriptor 2: hit: unknown field'],
  [undefined, { domain: 'a', descriptor: ['a=b'], hits: 0 }, '--hits must be'],
])('the URL %s with the flags %j is refused', async (url, flags, message) => {
  await expect(readUrlOrCall(url, flags)).rejects.toThrow(message);
});
