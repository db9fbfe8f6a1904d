import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { eventually } from '../../support/index.js';
import { codeAt, startFleet } from './credentials-fleet.js';

const STALE_MS = 4000;
let fleet;

beforeAll(async () => {
  fleet = await startFleet((i) => (i === 1 ? ['--store-stale', `${STALE_MS}ms`] : []));
});

/** Credentials that both replicas have cached, each with the call that ends it and the code that it then gets. */
async function warmCredentials() {
  const { admin, newConsumer, replicas, ssoToken } = fleet;
  const [a, b, c, d] = await Promise.all([1, 2, 3, 4].map(() => newConsumer()));
  const [subject, jti] = [randomUUID(), randomUUID()];
  const token = await ssoToken({ jti: randomUUID() });
  const revoke = (what) => () => admin('POST', '/v1/revocations', { authenticator: 'sso', ...what });
  const suspend = () => admin('PUT', c.path, { suspended: true });
  const cases = [
    [token, revoke({ token }), 'token_revoked'],
    [await ssoToken({ jti }), revoke({ subject: 'alice', jti }), 'token_revoked'],
    [await ssoToken({ sub: subject }), revoke({ subject }), 'token_revoked'],
    [a.key, () => admin('DELETE', `${a.path}/keys/${a.keyId}`), 'invalid_token'],
    [await b.sign(), () => admin('DELETE', `${b.path}/secrets/${b.secretId}`), 'invalid_token'],
    [c.key, suspend, 'consumer_suspended'],
    [await c.sign(), suspend, 'consumer_suspended'],
    [d.key, () => admin('DELETE', d.path), 'invalid_token'],
  ].map(([credential, end, code]) => ({ credential, end, code }));
  for (const replica of replicas) {
    for (const { credential } of cases)
      await eventually(async () => expect(await codeAt(replica, credential)).toBe('ok'));
  }
  return cases;
}

/** No request that is sent a second or more from now may pass. A busy machine can delay the answers as it likes. */
async function expectEnded({ credential, code }) {
  const startMs = performance.now();
  const lastPassedMs = async (replica) => {
    let passedMs = 0;
    await eventually(async () => {
      const sentMs = performance.now() - startMs;
      const seen = await codeAt(replica, credential);
      if (seen === 'ok') passedMs = sentMs;
      expect(seen).toBe(code);
    });
    return passedMs;
  };
  const lagMs = Math.max(...(await Promise.all(fleet.replicas.map(lastPassedMs))));
  expect(lagMs).toBeLessThan(1000);
}

test('a change holds at once where it was made, and on the other replica within a second', async () => {
  for (const one of await warmCredentials()) {
    await one.end();
    const [code] = await Promise.all([codeAt(fleet.replicas[0], one.credential), expectEnded(one)]);
    expect(code).toBe(one.code);
  }
});

test('a replica that was cut off while changes were made has them within a second of reconnecting', async () => {
  const cases = await warmCredentials();
  const connections = () => fleet.replicas[1].logs().filter(({ msg }) => msg === 'Redis is reachable').length;
  const before = connections();
  fleet.links[1].cut();
  for (const { end } of cases) await end();
  fleet.links[1].restore();
  await eventually(() => connections() > before);
  await Promise.all(cases.map(expectEnded));
});

test('changes hold within a second just after both links were cut, one while a poll awaited its reply', async () => {
  const [first, ...rest] = await warmCredentials();
  const [writing, polling] = fleet.links;
  writing.cut();
  writing.restore();
  // The first replica refuses a change until it has reconnected.
  await eventually(first.end);
  await expectEnded(first);

  polling.dropReplies();
  polling.resetCounts();
  await eventually(() => polling.sent().includes('changes'));
  polling.cut();
  polling.restore();
  await Promise.all(rest.map((one) => one.end().then(() => expectEnded(one))));
});

test('without Redis, a replica goes on with what it knows for --store-stale, and then answers 503', async () => {
  const { admin, links, newConsumer, replicas, ssoToken } = fleet;
  const [known, unseen] = [await newConsumer(), await newConsumer()];
  const [revoked, fresh] = [await ssoToken({ sub: 'leaver' }), await ssoToken({ sub: 'newcomer' })];
  await admin('POST', '/v1/revocations', { authenticator: 'sso', subject: 'leaver' });
  await expectEnded({ credential: revoked, code: 'token_revoked' });
  for (const replica of replicas) expect(await codeAt(replica, known.key)).toBe('ok');
  const credentials = [known.key, await known.sign(), fresh, revoked, unseen.key];
  const codes = (replica) => Promise.all(credentials.map((one) => codeAt(replica, one)));

  for (const link of links) link.cut();
  const stale = ['unavailable', 'unavailable', 'unavailable', 'token_revoked', 'unavailable'];
  await eventually(async () => expect(await codes(replicas[1])).toEqual(stale), { intervalMs: 200 });
  // The other replica has the default, an hour.
  expect(await codes(replicas[0])).toEqual(['ok', 'ok', 'ok', 'token_revoked', 'unavailable']);
  expect(await codeAt(replicas[0], await known.signOnce({ jti: 'a' }), '/once')).toBe('unavailable');

  for (const link of links) link.restore();
  for (const replica of replicas) {
    await eventually(async () => expect(await codes(replica)).toEqual(['ok', 'ok', 'ok', 'token_revoked', 'ok']));
  }
});
