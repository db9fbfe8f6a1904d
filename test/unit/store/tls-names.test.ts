import { connect, type Socket } from 'node:net';
import { createSecureContext, createServer } from 'node:tls';
import { expect, test } from 'vitest';
import { silentLog } from '../../../src/common/log.js';
import { createRedisStore } from '../../../src/store/redis/redis-store.js';
import { parseRedisUrl } from '../../../src/store/redis/redis-url.js';
import { eventually, issueCertificate, listen, makeCertificates, onCleanup, startRedis } from '../../support/index.js';

const { ca } = await makeCertificates();
const named = await issueCertificate(ca, 'server', ['localhost']);
const stranger = await issueCertificate(ca, 'server', ['elsewhere.test']);

/** Ends TLS in front of a server, and has a certificate only for clients that send a server name. */
async function frontOf(port: number, certificate = named) {
  const context = createSecureContext(certificate);
  const server = createServer({ SNICallback: (_, use) => use(null, context) }, (client: Socket) => {
    const back = connect(port, '127.0.0.1');
    client.pipe(back).pipe(client);
    client.on('error', () => {}).on('close', () => back.destroy());
    back.on('error', () => {}).on('close', () => client.destroy());
  });
  return (await listen(server)).port;
}

function open(url: string, trusted?: string) {
  const causes: unknown[] = [];
  const log = { ...silentLog, error: ({ cause }: Record<string, unknown>) => void causes.push(cause) };
  const connection = { ...parseRedisUrl(url), tlsOptions: { ca: trusted } };
  const store = createRedisStore({ connection, prefix: 'p', timeoutMs: 2000, log });
  onCleanup(() => store.close());
  return { store, causes };
}

/** Each gives a URL with a host name. The master that it leads to is announced by its address. */
const DEPLOYMENTS: Record<string, (certificate?: typeof named) => Promise<string>> = {
  async single(certificate) {
    return `rediss://localhost:${await frontOf((await startRedis()).port, certificate)}`;
  },
  async cluster(certificate) {
    const { port, client } = await startRedis({ config: ['cluster-enabled yes', 'cluster-announce-ip 127.0.0.1'] });
    await client.config('SET', 'cluster-announce-port', await frontOf(port, certificate));
    await client.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16_383);
    await eventually(async () => expect(await client.cluster('INFO')).toContain('cluster_state:ok'));
    return `rediss+cluster://localhost:${await frontOf(port)}`;
  },
  async sentinel(certificate) {
    const config = [`sentinel monitor main 127.0.0.1 ${await frontOf((await startRedis()).port, certificate)} 2`];
    return `rediss+sentinel://localhost:${await frontOf((await startRedis({ config, args: ['--sentinel'] })).port)}/main`;
  },
};

test.each(Object.keys(DEPLOYMENTS))(
  '%s: each server is sent a name, and an untrusted certificate is named',
  async (kind) => {
    const url = await DEPLOYMENTS[kind]!();
    const { store } = open(url, ca.cert);
    await eventually(() => store.isUp());
    expect(await store.records.write('consumers', [{ id: 'a', value: '1' }])).toEqual({ outcome: 'written' });
    store.close();

    const wary = open(url);
    await eventually(() => expect(wary.causes.join()).toMatch(/unable to verify.*--redis-ca/));
    await expect(wary.store.records.read('consumers', ['a'])).rejects.toThrow('not trusted');
    wary.store.close();
  },
);

test.each(Object.keys(DEPLOYMENTS))("%s: a master with another host's certificate is refused", async (kind) => {
  const { store, causes } = open(await DEPLOYMENTS[kind]!(stranger), ca.cert);
  await eventually(() => expect(causes.join()).toContain("does not match certificate's altnames"));
  expect(store.isUp()).toBe(false);
  store.close();
});
