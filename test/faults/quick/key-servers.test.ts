import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { startKeyServer } from '../../support/key-server.js';
import { audit } from '../audit.js';
import { startTraffic } from '../traffic.js';
import { eventually, inParallel, makeSigningKey, resource, tally } from '../../support/index.js';
import { expectUndisturbed, startPatientStack } from '../support.js';

const issuer = (name: string, url: string) => [
  resource('Authenticator', name, { jwt: { algorithms: ['ES256'], keys: { jwksUrl: `${url}/keys` } } }),
  resource('AdmissionPolicy', name, { match: [{ paths: [`/${name}`] }], authenticators: [name] }),
];

test('slow, huge, malformed and redirecting key servers affect neither known keys nor another issuer', async () => {
  const [known, next] = [await makeSigningKey(), await makeSigningKey()];
  // Each bad answer offers the next key, so a token that it signed passes if the answer is believed.
  const offer = JSON.stringify({ keys: [next.jwk] });
  const elsewhere = await startKeyServer([next.jwk]);
  const faults = {
    slow: (_, response) => response.write(offer),
    huge: (_, response) => response.end(offer + ' '.repeat(8 * 1024 * 1024)),
    malformed: (_, response) => response.end(offer.slice(0, -1)),
    redirecting: (_, response) => response.writeHead(302, { location: `${elsewhere.url}/keys` }).end(),
  };
  const names = Object.keys(faults);
  const sound = await startKeyServer([known.jwk]);
  const servers = await Promise.all(names.map(() => startKeyServer([known.jwk])));
  const config = [...issuer('sound', sound.url), ...names.flatMap((name, i) => issuer(name, servers[i].url))];
  const stack = await startPatientStack({ config });
  const statusOf = async (name: string, key: typeof known) =>
    (await stack.request(`/${name}`, { token: await key.sign({ jti: randomUUID() }) })).status;
  const traffic = await startTraffic(stack, { perSecond: 50 });

  for (const [i, name] of names.entries()) servers[i].handler = faults[name];
  const strangers = inParallel(16, 16, (i) => statusOf(names[i % names.length], next));
  await eventually(() => servers.every(({ fetches }) => fetches > 1), { what: 'each server to be asked again' });
  const regulars = await inParallel(80, 4, (i) => statusOf(names[i % names.length], known));
  sound.keys = [next.jwk];
  await eventually(async () => (await statusOf('sound', next)) === 200, { what: 'the sound issuer to rotate' });

  expect(tally(await strangers)).toEqual({ 503: 16 });
  expect(tally([...regulars, ...(await Promise.all(names.map((name) => statusOf(name, known))))])).toEqual({ 200: 84 });
  expect(elsewhere.fetches).toBe(0);
  for (const { fetches } of servers) expect(fetches).toBeLessThan(10);
  const record = await traffic.stop();
  expectUndisturbed(record);
  await audit(record, stack.redis.client);
});
