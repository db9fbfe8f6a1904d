import { beforeAll, describe, expect, test } from 'vitest';
import { eventually, inParallel, startEnvoy, startUpstream, tally } from '../../support/index.js';
import { codeAt, startFleet } from './credentials-fleet.js';

let fleet, envoy, acme, rival;

beforeAll(async () => {
  fleet = await startFleet(() => ['--decision-log', 'all', '--store-timeout', '30s']);
  const tollgate = fleet.replicas.map(({ ports }) => ports.grpc);
  envoy = await startEnvoy({ tollgate, upstream: (await startUpstream()).port });
  acme = await fleet.newConsumer({ plan: 'free', scopes: ['read'] });
  rival = await fleet.newConsumer({ plan: 'gold', scopes: ['admin'] });
  for (const replica of fleet.replicas)
    for (const { key } of [acme, rival]) expect(await codeAt(replica, key)).toBe('ok');
});

async function code(token, path = '/api') {
  const { status, json } = await envoy.request(path, { token: await token });
  return status === 200 ? 'ok' : json.code;
}

async function seenUpstream(token) {
  const { headers } = (await envoy.request('/api', { token: await token })).json;
  return {
    id: headers['x-id'].join(),
    plan: headers['x-plan']?.join(),
    scopes: headers['x-scopes']?.join() || undefined,
  };
}

/** Each look-up of a key or consumer runs HGET, and nothing else on a request's path does. */
async function lookUps() {
  return Number(/cmdstat_hget:calls=(\d+)/.exec(await fleet.redis.client.info('commandstats'))[1]);
}

describe('a single-use token', () => {
  test('sent 100 times at once to two replicas passes once', async () => {
    const token = await acme.signOnce({ jti: 'raced' });
    const codes = await inParallel(100, 100, (i) => codeAt(fleet.replicas[i % 2], token, '/once'));
    expect(tally(codes)).toEqual({ ok: 1, token_replayed: 99 });
  });

  test('that was refused for quota can be used later, and its replay spends no quota', async () => {
    const [first, second, third] = await Promise.all(['a', 'b', 'c'].map((jti) => acme.signOnce({ jti })));
    expect([await code(first, '/scarce'), await code(second, '/scarce')]).toEqual(['ok', 'quota_exceeded']);
    expect(await code(second, '/once')).toBe('ok');
    await fleet.admin('DELETE', `${acme.path}/usage`);
    expect([await code(second, '/scarce'), await code(third, '/scarce')]).toEqual(['token_replayed', 'ok']);
  });

  test("does not spend another consumer's jti", async () => {
    for (const consumer of [acme, rival]) expect(await code(consumer.signOnce({ jti: 'same' }), '/once')).toBe('ok');
    expect(await code(rival.signOnce({ jti: 'same', again: true }), '/once')).toBe('token_replayed');
  });
});

describe('one route with three kinds of credential', () => {
  test("never verifies a consumer's token with another's secret, or with one for another authenticator", async () => {
    expect(await code(rival.sign())).toBe('ok');
    expect([await code(acme.sign({ sub: rival.id })), await code(acme.signOnce())]).toEqual(
      Array(2).fill('invalid_token'),
    );
  });

  test('takes plan and scopes from the consumer, whatever its token claims', async () => {
    const greedy = acme.sign({ plan: 'gold', tier: 'gold', scope: 'admin', scp: ['admin'] });
    for (const credential of [greedy, acme.key]) {
      expect(await seenUpstream(credential)).toEqual({ id: acme.id, plan: 'free', scopes: 'read' });
    }
  });

  test("gives a provider's token nothing for a sub that is a consumer's id", async () => {
    expect(await seenUpstream(fleet.ssoToken({ sub: rival.id }))).toEqual({ id: rival.id });
  });

  test('looks nothing up for a warm caller, or twice for an unknown key', async () => {
    const credentials = [acme.key, await acme.sign(), await fleet.ssoToken(), 'tgk_unknown'];
    const round = () => Promise.all(credentials.map((one) => codeAt(fleet.replicas[0], one)));
    await round();
    const before = await lookUps();
    for (let i = 0; i < 5; i++) expect(await round()).toEqual(['ok', 'ok', 'ok', 'invalid_token']);
    expect(await lookUps()).toBe(before);
  });
});

test('a flood of made-up keys gets 128 look-ups at a time, and troubles neither known callers nor the store', async () => {
  const [[replica], [link]] = [fleet.replicas, fleet.links];
  const before = await lookUps();
  const codes = [];
  link.holdReplies();
  const flood = inParallel(300, 300, async (i) => codes.push(await codeAt(replica, `tgk_made_up_${i}`)));
  await eventually(() => expect(tally(codes)).toEqual({ unavailable: 172 }));
  expect(await codeAt(replica, acme.key)).toBe('ok');
  expect(await replica.metric('tollgate_store_up')).toBe(1);
  link.restore();
  await flood;
  expect(tally(codes)).toEqual({ unavailable: 172, invalid_token: 128 });
  // Each look-up tries two aliases: that of a plain key, and that of a key with scopes.
  expect((await lookUps()) - before).toBe(2 * 128);
  expect(await codeAt(replica, await acme.signOnce({ jti: 'after' }), '/once')).toBe('ok');
  expect(replica.process.stdout).not.toContain('Redis is unreachable');
});

test('Redis, the logs and the metrics hold no key, secret or token', async () => {
  const { redis, replicas, sensitive, admin } = fleet;
  const token = await fleet.ssoToken({ sub: 'leaver', jti: 'last' });
  await admin('POST', '/v1/revocations', { authenticator: 'sso', token });
  for (const credential of [token, acme.key, `${acme.key}x`, `${await acme.sign()}x`]) {
    await envoy.request(`/api?key=${credential}`);
    for (const headers of [{ cookie: `key=${credential}` }, { authorization: credential }]) {
      await envoy.request('/api', { headers });
    }
    await code(credential);
    await replicas[0].admin('POST', '/v1/revocations', { authenticator: 'keys', token: credential });
  }
  await Promise.all(replicas.map((replica) => replica.check('/the-end')));
  await eventually(() => replicas.every(({ process }) => process.stdout.includes('/the-end')));

  await redis.client.config('SET', 'rdbcompression', 'no');
  const dumps = await Promise.all(
    (await redis.client.keys('*')).map(async (key) => key + (await redis.client.dumpBuffer(key))),
  );
  const places = {
    redis: dumps.join('\n'),
    logs: replicas.map(({ process }) => process.stdout + process.stderr).join('\n'),
    metrics: (await Promise.all(replicas.map(async (replica) => (await replica.metrics()).text))).join('\n'),
  };
  expect(places.redis).toContain(acme.id);
  expect(places.logs).toContain(acme.id);
  expect(places.metrics).toContain('token_revoked');

  // Of a token, the signature is the part that cannot be made again.
  const needles = sensitive.flatMap((text) => [
    text.split('.').at(-1),
    ...['base64url', 'hex'].map((encoding) => Buffer.from(text).toString(encoding)),
  ]);
  for (const [place, text] of Object.entries(places)) {
    expect(
      needles.filter((needle) => text.includes(needle)),
      place,
    ).toEqual([]);
  }
});
