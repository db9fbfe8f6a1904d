import { once } from 'node:events';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { compressionAlgorithms, credentials, loadPackageDefinition, status } from '@grpc/grpc-js';
import { loadFileDescriptorSetFromBuffer, loadSync, type PackageDefinition } from '@grpc/proto-loader';
import { protoPath as healthProto } from 'grpc-health-check';
import { describe, expect, test } from 'vitest';
import { silentLog } from '../../../src/common/log.js';
import { Gate } from '../../../src/envoy/gate.js';
import { GrpcServer } from '../../../src/envoy/grpc-server.js';
import { readRateLimitRequest } from '../../../src/envoy/rate-limit-codec.js';
import {
  RateLimitResponse_Code as Code,
  RateLimitResponse_RateLimit_Unit as Unit,
} from '../../../src/gen/rate_limit.js';
import { onCleanup, rateLimitClient } from '../../support/index.js';
import { openRig } from '../quota/rig.js';
import { descriptor, domain, rule } from './support.js';

const SERVICE = 'envoy.service.ratelimit.v3.RateLimitService';

const rig = await openRig([
  domain([
    rule('user', { limit: 2 }, { name: 'users' }),
    rule('odd', { limit: 1e12, window: '90s' }),
    rule('monthly', { algorithm: 'FixedWindow', window: 'month' }),
    { entries: [{ key: 'role', value: 'staff' }], unlimited: true },
  ]),
]);
let isLoaded = true;
const gate = new Gate({ chain: rig.chain, isLoaded: () => isLoaded, observers: [] });
const server = new GrpcServer(gate, silentLog);
const port = await server.listen('127.0.0.1:0');
server.setServing(true);
onCleanup(() => server.close());

function clientOf(definition: PackageDefinition, service: string) {
  const Client = service.split('.').reduce<any>((within, name) => within[name], loadPackageDefinition(definition));
  const client = new Client(`127.0.0.1:${port}`, credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
  onCleanup(() => client.close());
  return client;
}

const sent = (entries: string, rest: object = {}) => ({ entries: [...descriptor(entries).entries], ...rest });

describe.each([
  ['plain', {}],
  ['compressed', { 'grpc.default_compression_algorithm': compressionAlgorithms.gzip }],
])('a %s call', (kind, options) => {
  const client = rateLimitClient(port, options);
  const call = (...descriptors: object[]) => client({ domain: 'edge', descriptors });

  test('gets a status for each descriptor', async () => {
    const descriptors = [`user=${kind}`, 'role=staff', 'other=a', `odd=${kind}`, `monthly=${kind}`];
    expect(await call(...descriptors.map((each) => sent(each)))).toMatchObject({
      overallCode: Code.OK,
      statuses: [
        {
          code: Code.OK,
          currentLimit: { requestsPerUnit: 2, unit: Unit.MINUTE, name: 'users' },
          limitRemaining: 1,
          durationUntilReset: { seconds: 60n },
        },
        { code: Code.OK, currentLimit: undefined, limitRemaining: 2 ** 32 - 1 },
        { code: Code.OK, currentLimit: undefined, limitRemaining: 0 },
        { currentLimit: { requestsPerUnit: 2 ** 32 - 1, unit: Unit.UNKNOWN }, limitRemaining: 2 ** 32 - 1 },
        { currentLimit: { requestsPerUnit: 10, unit: Unit.MONTH }, limitRemaining: 9 },
      ],
    });
    expect(await client({ domain: 'edge', descriptors: [sent(`user=${kind}`)], hitsAddend: 2 })).toMatchObject({
      overallCode: Code.OVER_LIMIT,
      statuses: [{ code: Code.OVER_LIMIT, limitRemaining: 0 }],
    });
  });

  test.each([
    [{ unit: Unit.HOUR }, 7, 3600n],
    [{ unit: Unit.SECOND, unitMultiplier: 30 }, 7, 30n],
    [{ unit: Unit.SECOND, unitMultiplier: 0 }, 7, 1n],
    [{ unit: Unit.YEAR, unitMultiplier: 2 ** 32 - 1 }, 7, expect.any(BigInt)],
    // Without a window the override says nothing, so the rule holds.
    [{ unit: Unit.UNKNOWN }, 2, 60n],
  ])('may have the override %j', async (window, requestsPerUnit, seconds) => {
    const { statuses } = await call(sent(`user=override-${kind}`, { limit: { requestsPerUnit: 7, ...window } }));
    expect(statuses).toMatchObject([
      { currentLimit: { requestsPerUnit }, limitRemaining: requestsPerUnit - 1, durationUntilReset: { seconds } },
    ]);
  });

  test('that is too large in any way is over the limit, and no RPC error', async () => {
    const huge = sent(`user=${'x'.repeat(2 ** 20)}`);
    expect((await call(sent(`user=most-${kind}`, { hitsAddend: 2n ** 64n - 1n }))).overallCode).toBe(Code.OVER_LIMIT);
    expect((await call(huge)).overallCode).toBe(Code.OVER_LIMIT);
    expect((await call(...Array(129).fill(sent('other=a')))).overallCode).toBe(Code.OVER_LIMIT);
    expect((await client({ domain: 'other', descriptors: [huge] })).overallCode).toBe(Code.OK);
  });

  test('cannot pass one value for another by a byte order mark', async () => {
    expect((await call(sent('role=\uFEFFstaff'))).statuses).toMatchObject([{ limitRemaining: 0 }]);
  });

  test('without a domain or a descriptor is an invalid argument', async () => {
    await expect(call()).rejects.toMatchObject({
      code: status.INVALID_ARGUMENT,
      details: 'the call has no descriptors',
    });
    await expect(client({ descriptors: [sent('user=a')] })).rejects.toMatchObject({ code: status.INVALID_ARGUMENT });
  });

  test('is UNAVAILABLE before the configuration is complete and in an overload, and spends nothing', async () => {
    const user = sent(`user=shed-${kind}`);
    isLoaded = false;
    await expect(call(user)).rejects.toMatchObject({ code: status.UNAVAILABLE });
    isLoaded = true;

    let release = () => {};
    const held = new Promise<void>((resolve) => (release = resolve));
    let isFull = false;
    const filler = { timeoutMs: 10_000, isCancelled: () => false, run: () => held, shed: () => (isFull = true) };
    while (!isFull) gate.enqueue(filler);
    await expect(call(user)).rejects.toMatchObject({ code: status.UNAVAILABLE, details: 'this replica is overloaded' });
    release();
    expect((await call(user)).statuses).toMatchObject([{ limitRemaining: 1 }]);
  });
});

test('a message that is cut short is invalid', () => {
  expect(readRateLimitRequest(Buffer.from([0x0a, 0x05, 0x61]))).toMatchObject({ result: 'invalid' });
});

test('the service has a health status under its own name', async () => {
  const health = clientOf(loadSync(healthProto, { enums: String }), 'grpc.health.v1.Health');
  expect(await promisify(health.check).call(health, { service: SERVICE })).toEqual({ status: 'SERVING' });
});

test('a client that knows only what reflection tells it can make a call', async () => {
  const root = dirname(createRequire(import.meta.url).resolve('@grpc/reflection/package.json'));
  const proto = loadSync(join(root, 'build/proto/grpc/reflection/v1/reflection.proto'));
  const stream = clientOf(proto, 'grpc.reflection.v1.ServerReflection').serverReflectionInfo();
  const ask = async (question: object) => (stream.write(question), (await once(stream, 'data'))[0]);
  expect((await ask({ listServices: '*' })).listServicesResponse.service).toContainEqual({ name: SERVICE });
  const { fileDescriptorProto } = (await ask({ fileContainingSymbol: SERVICE })).fileDescriptorResponse;
  stream.end();

  const set = new BinaryWriter();
  for (const file of fileDescriptorProto) set.tag(1, WireType.LengthDelimited).bytes(file);
  const client = clientOf(loadFileDescriptorSetFromBuffer(Buffer.from(set.finish()), { enums: String }), SERVICE);
  const request = { domain: 'edge', descriptors: [sent('user=reflected')] };
  expect(JSON.stringify(await promisify(client.shouldRateLimit).call(client, request))).toMatch(
    /"overall_?code":"OK".*"limit_?remaining":1\b/i,
  );
});
