import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readCompletions } from '../../../src/envoy/access-log.js';
import { AccessLogType } from '../../../src/gen/envoy/data/accesslog/v3/accesslog.js';
import { StreamAccessLogsMessage } from '../../../src/gen/envoy/service/accesslog/v3/als.js';
import { repoPath, tally } from '../../support/index.js';
import { openRig, policy, SETTLE } from './rig.js';

const SEEDED = { seed: 5, numRuns: 300 };
const DAILY = { name: 'day', limit: 1e9, window: '1d', settle: SETTLE };
const openDaily = (rest = {}) => openRig([policy([{ ...DAILY, ...rest }])]);

function batchOf(
  metadata: Record<string, unknown>,
  responseCode?: number,
  accessLogType = AccessLogType.DownstreamEnd,
) {
  const filterMetadata = new Map([['envoy.filters.http.ext_authz', metadata]]);
  const entry = { commonProperties: { accessLogType, metadata: { filterMetadata } }, response: { responseCode } };
  const message = StreamAccessLogsMessage.fromPartial({ httpLogs: { logEntry: [entry] } });
  return Buffer.from(StreamAccessLogsMessage.encode(message).finish());
}

test('no change to a ticket is accepted, or uses up the real one', async () => {
  const rig = await openDaily();
  const { ticket } = await rig.call({ cost: 5 });
  const spliced = fc
    .tuple(fc.noBias(fc.nat(ticket.length)), fc.nat(3), fc.string({ maxLength: 2, unit: 'binary' }))
    .map(([at, cut, text]) => ticket.slice(0, at) + text + ticket.slice(at + cut));
  const [version, payload, signature] = ticket.split('.');
  const dearer = Buffer.from(payload!, 'base64url').toString().replace('"cost":5', '"cost":9');
  const foreign = (await (await openDaily()).call({ cost: 5 })).ticket;
  const examples = [
    ...[`${version}.${Buffer.from(dearer).toString('base64url')}.${signature}`, `2.${payload}.${signature}`],
    ...[`${version}.${payload}`, `${version}.${payload}.`, `${ticket}.`, `${ticket}=`, foreign, ''],
  ].map((text): [string] => [text]);
  await fc.assert(
    fc.asyncProperty(spliced, async (text) => {
      fc.pre(text !== ticket);
      expect(await rig.settle(text, 503)).toEqual([{ result: 'invalid_ticket' }]);
    }),
    { ...SEEDED, examples },
  );
  expect(await rig.settle(ticket, 503)).toMatchObject([{ result: 'settled', delta: -5 }]);
});

test('no metadata and no damaged batch throws or changes a counter', async () => {
  const rig = await openDaily();
  const { ticket } = await rig.call({ cost: 5 });
  const metadata = fc.dictionary(fc.constantFrom('ticket', 'tollgate-ticket', 'code'), fc.jsonValue({ maxDepth: 2 }));
  const whole = batchOf({ ticket }, 503);
  const batches = fc.oneof(
    metadata.map((fields) => batchOf(fields, 503)),
    fc.nat(whole.length - 4).map((length) => whole.subarray(0, length)),
    fc.uint8Array().map((bytes) => Buffer.concat([bytes, Buffer.from('ticket')])),
  );
  await fc.assert(
    fc.asyncProperty(batches, async (batch) => {
      await rig.settleAll(readCompletions(batch));
      expect(await rig.used()).toEqual({ day: 5 });
    }),
    SEEDED,
  );
  await rig.settleAll(readCompletions(whole));
  expect(await rig.used()).toEqual({ day: 0 });
});

test('an entry written while the request is under way is skipped', () => {
  for (const type of [AccessLogType.DownstreamStart, AccessLogType.DownstreamPeriodic])
    expect(readCompletions(batchOf({ ticket: 'text' }, 200, type))).toEqual([]);
  expect(readCompletions(batchOf({ ticket: 'text' }))).toEqual([{ ticket: 'text', response: undefined }]);
});

test('a ticket is good for an hour', async () => {
  const rig = await openDaily();
  const [first, second] = [await rig.call(), await rig.call()];
  rig.advance(3_599_999);
  expect(await rig.settle(first.ticket, 503)).toMatchObject([{ result: 'settled' }]);
  rig.advance(1);
  expect(await rig.settle(second.ticket, 503)).toEqual([{ result: 'invalid_ticket' }]);
  expect(await rig.used()).toEqual({ day: 1 });
});

test('each ticket settles once, however they are repeated, across books', async () => {
  const rig = await openDaily();
  const replies = await Promise.all(Array.from({ length: 8200 }, () => rig.call()));
  const some = [...replies.slice(0, 10), ...replies.slice(-10)];
  const completions = [...some, ...some].map(({ ticket }) => ({ ticket, response: { code: 503, headers: new Map() } }));
  const settlements = await Promise.all([rig.settleAll(completions), rig.settleAll(completions)]);
  expect(tally(settlements.flat().map(({ result }) => result))).toEqual({ settled: 20, repeated: 60 });
  expect(await rig.used()).toEqual({ day: 8180 });
});

test.each(['-3', '1.5', 'lots', '', '1000000000001'])(
  'a true cost of %j fails, and the charge stands',
  async (text) => {
    const rig = await openDaily();
    const { ticket } = await rig.call({ cost: 5 });
    expect(await rig.settle(ticket, 200, { 'x-cost': text })).toMatchObject([{ result: 'failed' }]);
    expect(await rig.used()).toEqual({ day: 5 });
  },
);

test('the charge stands if the client hung up, or the limit no longer settles', async () => {
  const rig = await openDaily();
  const [first, second] = [await rig.call(), await rig.call()];
  expect(await rig.settle(first.ticket)).toMatchObject([{ result: 'no_response' }]);
  rig.reload([policy([{ ...DAILY, settle: undefined }])]);
  expect(await rig.settle(second.ticket, 503)).toMatchObject([{ result: 'failed' }]);
  expect(await rig.used()).toEqual({ day: 2 });
});

test('only a charge gets a ticket, and it does not name its caller', async () => {
  const rig = await openDaily({ limit: 1, key: 'identity.id' });
  expect((await rig.call({ cost: 0 })).ticket).toBeUndefined();
  expect(Buffer.from((await rig.call()).ticket.split('.')[1]!, 'base64url').toString()).not.toContain('alice');
  expect(await rig.call()).toMatchObject({ status: 429, ticket: undefined });
});

const RELEASED_TICKETS = readFileSync(repoPath('test/compatibility/format-1/tickets.ndjson'), 'utf8')
  .trim()
  .split('\n');

describe.each(RELEASED_TICKETS.map((json) => [JSON.parse(json).reservations[0].counter.algorithm, json]))(
  'the %s ticket of release 0.1.0',
  (algorithm, json) => {
    const open = () => openDaily({ algorithm, limit: 1000, window: algorithm === 'FixedWindow' ? 'month' : '1d' });

    test('settles', async () => {
      const rig = await open();
      await rig.call({ cost: 5 });
      const signed = `1.${Buffer.from(json).toString('base64url')}`;
      const ticket = `${signed}.${createHmac('sha256', rig.ticketKey()).update(signed).digest('base64url')}`;
      const response = { code: 504, headers: new Map(), local: true, timedOut: true };
      expect(await rig.settleAll([{ ticket, response }])).toMatchObject([{ result: 'settled', delta: -5 }]);
      expect(await rig.used()).toEqual({ day: 0 });
    });

    test('has no field that a new ticket lacks, so an old replica can settle ours', async () => {
      const { ticket } = await (await open()).call({ cost: 5 });
      const printed = JSON.parse(Buffer.from(ticket.split('.')[1]!, 'base64url').toString());
      expect(printed).toMatchObject({ ...JSON.parse(json), book: expect.any(String) });
    });
  },
);
