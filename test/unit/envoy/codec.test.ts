import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Decision } from '../../../src/admission/decision.js';
import { Denial } from '../../../src/common/denial.js';
import { readCheckRequest } from '../../../src/envoy/check-request.js';
import { writeCheckResponse } from '../../../src/envoy/check-response.js';
import { CheckRequest, CheckResponse } from '../../../src/gen/envoy/service/auth/v3/external_auth.js';

const SEEDED = { seed: 20_261, numRuns: 200 };
// Lengths on both sides of where their own encoding grows by a byte.
const long = fc.constantFrom(120, 127, 128, 16_383, 16_384).map((length) => 'x'.repeat(length));
const text = fc.oneof(fc.string(), fc.string({ unit: 'grapheme' }), long);
const pairs = fc.array(fc.tuple(text, text), { maxLength: 4 });
const map = pairs.map((entries) => new Map(entries));

const request = fc.record({
  method: text,
  scheme: text,
  host: text,
  target: text,
  headers: map,
  body: text,
  peer: text,
  principal: text,
  context: map,
});

/** With every kind of field that the reader has to pass over. */
function encode({ target, peer, principal, context, ...http }: any, more: object = {}) {
  const address = { socketAddress: { address: peer, portValue: 443, resolverName: 'r' } };
  const message = CheckRequest.fromPartial({
    attributes: {
      source: { address, principal, service: 'service', labels: new Map([['a', 'b']]) },
      destination: { address: { socketAddress: { address: 'other' } }, principal: 'other' },
      request: { http: { ...http, path: target, id: '7', size: -1, protocol: 'HTTP/2', ...more } },
      contextExtensions: context,
      metadataContext: { filterMetadata: new Map([['filter', { number: 0.5 }]]) },
      tlsSession: { sni: 'other' },
    },
  } as any);
  return Buffer.from(CheckRequest.encode(message).finish());
}

function read(message: Buffer) {
  const result = readCheckRequest(message);
  return result instanceof Denial ? result : { ...result, body: result.body.toString() };
}

test('reads what the generated codec wrote', () => {
  fc.assert(
    fc.property(request, fc.boolean(), (given, asBytes) => {
      const more = asBytes ? { body: '', rawBody: Buffer.from(given.body) } : {};
      expect(read(encode(given, more))).toEqual({
        ...given,
        isBodySanitized: given.body === '' ? undefined : !asBytes,
      });
    }),
    SEEDED,
  );
});

test('joins the repeats of raw headers', () => {
  const headers = ['a', 'é'].map((value) => ({ key: 'X-Twice', rawValue: Buffer.from(value) }));
  expect(read(encode({}, { headerMap: { headers } }))).toMatchObject({ headers: new Map([['x-twice', 'a,é']]) });
});

test('refuses a message that is cut anywhere', () => {
  const message = encode({ method: 'GET', target: '/', headers: new Map([['authorization', 'x'.repeat(200)]]) });
  for (let length = 0; length < message.length; length++)
    expect(read(message.subarray(0, length))).toMatchObject({ code: 'invalid_request' });
});

test('the generated codec reads what was written', () => {
  const fields = fc.record({
    verdict: fc.constantFrom('allow', 'deny', 'respond'),
    status: fc.integer({ min: 200, max: 599 }),
    headers: pairs,
    upstreamHeaders: pairs,
    removedHeaders: fc.array(text, { maxLength: 3 }),
    body: text,
    plan: text,
    ticket: text,
  });
  const options = (headers: [string, string][]) =>
    headers.map(([key, value]) => ({ header: { key, value }, append: false, appendAction: 2, keepEmptyValue: !value }));
  fc.assert(
    fc.property(fields, (given) => {
      const { verdict, status, headers, upstreamHeaders, removedHeaders, body, plan, ticket } = given;
      const okResponse = {
        headers: options(upstreamHeaders),
        headersToRemove: removedHeaders,
        responseHeadersToAdd: options(headers),
      };
      const deniedResponse = { status: { code: status }, headers: options(headers), body };
      const response = CheckResponse.decode(writeCheckResponse(Object.assign(new Decision(), given)));
      expect(response).toMatchObject({
        ...(verdict === 'allow' ? { status: { code: 0 }, okResponse } : { status: { code: 7 }, deniedResponse }),
        dynamicMetadata: { code: 'ok', plan, ticket },
      });
    }),
    SEEDED,
  );
});

test('a header name is never taken for another that was read before it', () => {
  // There are many more names than places for recent ones, so most places are shared.
  const names = Array.from({ length: 5000 }, (_, i) => ['x-', 'é', ''][i % 3] + i.toString(36));
  const headers = new Map(names.map((name) => [name, name]));
  const message = Buffer.from(encode({ headers, context: new Map() }));
  for (let pass = 0; pass < 2; pass++) expect(readCheckRequest(message)).toMatchObject({ headers });
});
