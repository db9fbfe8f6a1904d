import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { clientAddress, networkOf } from '../../../src/http/client-address.js';
import { normalizeAddress } from '../../../src/common/ip-address.js';
import { chainOf, load, open } from '../admission/support.js';

const PEER = '10.0.0.1';

test.each([
  [0, '1.1.1.1', PEER],
  [1, undefined, PEER],
  [1, '', PEER],
  [1, '1.1.1.1', '1.1.1.1'],
  [1, '1.1.1.1, 10.0.0.1', '1.1.1.1'],
  [1, '1.1.1.1,::ffff:10.0.0.1', '1.1.1.1'],
  [1, 'forged, 6.6.6.6, 1.1.1.1', '1.1.1.1'],
  [2, '6.6.6.6, 1.1.1.1, 2.2.2.2', '1.1.1.1'],
  [2, '1.1.1.1, 10.0.0.1', PEER],
  [1, '1.1.1.1, unknown', PEER],
  [1, '0x7f.1', PEER],
  [1, '001.1.1.1', PEER],
  [1, ' 1.1.1.1:5000 ', '1.1.1.1'],
  [1, '[::FFFF:101:101]:443', '1.1.1.1'],
  [1, '2001:0DB8:0:0:0:0:0:1', '2001:db8::1'],
  [1, '[fe80::1%eth0]', 'fe80::1'],
])('with %i hops, %j gives %s', (hops, forwardedFor, address) => {
  expect(clientAddress(PEER, forwardedFor, hops)).toBe(address);
});

test('every spelling of an IPv6 address is one address, and its last 64 bits do not change its network', () => {
  const groups = fc.array(fc.oneof(fc.constant(0), fc.nat(0xffff)), { minLength: 7, maxLength: 7 });
  fc.assert(
    fc.property(groups, (rest) => {
      const hex = [0x2001, ...rest].map((group) => group.toString(16));
      const long = hex.map((group) => group.padStart(4, '0').toUpperCase()).join(':');
      const short = new URL(`http://[${long}]`).hostname;
      const address = normalizeAddress(hex.join(':'))!;
      for (const spelling of [long, short, `${short}:443`, ` ${long}%1`])
        expect(normalizeAddress(spelling)).toBe(address);
      expect(networkOf(address)).toBe(`${normalizeAddress(`${hex.slice(0, 4).join(':')}::`)}/64`);
    }),
    { seed: 3 },
  );
});

test('what a client writes left of the trusted hops changes nothing', () => {
  fc.assert(
    fc.property(fc.oneof(fc.string(), fc.ipV4(), fc.ipV6()), fc.ipV4(), fc.boolean(), (forged, client, appended) => {
      fc.pre(client !== PEER);
      expect(clientAddress(PEER, `${forged},${client}${appended ? `,${PEER}` : ''}`, 1)).toBe(client);
    }),
    { seed: 3 },
  );
});

test.each([{}, { key: 'source.address' }])('an IPv6 client has one counter for its /64, with %j', async (key) => {
  const limits = [{ name: 'one', limit: 1, window: '1m', ...key }];
  const { check } = chainOf(
    [open('p', { quota: { limits }, upstreamHeaders: { set: { 'x-ip': 'source.address' } } })],
    1,
  );
  const from = (address: string) => check('/', { headers: { 'x-forwarded-for': address } });
  expect((await from('2001:db8:0:1::1')).upstream).toEqual({ 'x-ip': '2001:db8:0:1::1' });
  expect((await from('2001:DB8:0:1:ffff::2')).status).toBe(429);
  expect((await from('2001:db8:0:2::1')).status).toBe(200);
  expect((await from('1.1.1.1')).status).toBe(200);
  expect((await from('::ffff:1.1.1.1')).status).toBe(429);
});

describe('a range', () => {
  const inRange = (range: string) => `cidr('${range}').containsIP(source.address)`;
  const allowing = (expression: string) => [open('p', { validations: [{ expression }] })];

  test.each([
    ['10.0.0.0/8', '10.255.0.1', 'ok'],
    ['10.0.0.0/8', '::ffff:10.0.0.1', 'ok'],
    ['10.0.0.0/8', '11.0.0.0', 'validation_failed'],
    ['10.0.0.1/32', '10.0.0.1', 'ok'],
    ['0.0.0.0/0', '2001:db8::1', 'validation_failed'],
    ['::/0', '10.0.0.1', 'validation_failed'],
    ['2001:DB8::/33', '2001:db8:7fff::1', 'ok'],
    ['2001:db8::/33', '2001:db8:8000::1', 'validation_failed'],
    ['0.0.0.0/0', '', 'policy_error'],
  ])('%s against %j gives %s', async (range, peer, code) => {
    expect((await chainOf(allowing(inRange(range))).check('/', { peer })).code).toBe(code);
  });

  test.each(['10.0.0.0', '10.0.0.0/33', '010.0.0.0/8', '10.0/8', '::/129', '::ffff:10.0.0.0/104'])(
    '%s does not load',
    (range) => expect(() => load(allowing(inRange(range)))).toThrow('is not a range such as'),
  );

  test('can come from the request, and a bad one denies', async () => {
    const { check } = chainOf(allowing('request.json.exists(range, cidr(range).containsIP(source.address))'));
    expect((await check('/', { body: '["10.0.0.0/8", "192.0.2.0/24"]' })).code).toBe('ok');
    expect((await check('/', { body: '["office"]' })).code).toBe('policy_error');
  });

  test("can choose a limit's key for an IPv6 client", async () => {
    const key = `${inRange('2001:db8::/32')} ? 'office' : source.address`;
    const { check } = chainOf([open('p', { quota: { limits: [{ name: 'one', limit: 1, window: '1m', key }] } })]);
    const statuses = [];
    for (const peer of ['2001:db8:1:2::1', '2001:db8:3::1', '2001:db9::1'])
      statuses.push((await check('/', { peer })).status);
    expect(statuses).toEqual([200, 429, 200]);
  });
});
