import { expect, test } from 'vitest';
import { resource } from '../../support/index.js';
import { load, openRig } from '../quota/rig.js';
import { ask, callOf, domain, overridden, rule, summaryOf } from './support.js';

const PATHS = domain([
  rule('path', { name: 'any' }),
  rule('path=/a*', { name: 'prefix' }),
  rule('path=/a*z', { name: 'shadowed' }),
  rule('path=/b*b*b', { name: 'middle' }),
  rule('path=/about', { name: 'exact' }),
  rule('plan=free,user', { name: 'free' }),
  rule('plan,team', { name: 'team' }),
]);

test.each([
  ['path=/about', 'exact'],
  ['path=/a', 'prefix'],
  ['path=/abcz', 'prefix'],
  ['path=/bbb', 'middle'],
  ['path=/bb', 'any'],
  ['path=/ABOUT', 'any'],
  ['path=', 'any'],
  ['plan=free,user=a', 'free'],
  ['plan=paid,team=a', 'team'],
  // The exact value was chosen, and that choice is not taken back.
  ['plan=free,team=a', undefined],
  ['plan=free', undefined],
  ['user=a,plan=free', undefined],
  ['path=/a,more=a', undefined],
  ['__proto__=constructor', undefined],
])('%s is counted under %s', async (entries, name) => {
  const { result, usages } = await (await openRig([PATHS])).rateLimit(callOf([entries]));
  expect([result, usages[0]?.limit.name]).toEqual(['ok', name]);
});

test('each value has its own counter, unless its entry is shared', async () => {
  const entries = [{ key: 'file', value: 'img*', shared: true }, { key: 'user' }];
  const rig = await openRig([domain([rule('doc=a*'), rule('files', {}, { entries })])]);
  expect(await ask(rig, ['doc=a1', 'file=img1,user=a'])).toBe('ok 1 1');
  expect(await ask(rig, ['doc=a2', 'file=img2,user=a'])).toBe('ok 1 2');
  expect(await ask(rig, ['doc=a1', 'file=img2,user=b'])).toBe('ok 2 1');
});

test('two domains share no counter', async () => {
  const other = resource('RateLimitDomain', 'other', { domain: 'Other API', descriptors: [rule('user')] });
  const rig = await openRig([domain([rule('user')]), other]);
  await ask(rig, ['user=a'], 5);
  expect(summaryOf(await rig.rateLimit(callOf(['user=a'], { domain: 'Other API' })))).toBe('ok 1');
  expect(summaryOf(await rig.rateLimit(callOf(['user=a'], { domain: 'other' })))).toBe('unknown_domain -');
});

test('a rule is replaced only in a call that matches its replacement', async () => {
  const replaces = ['usual'];
  const staff = { entries: [{ key: 'staff' }], unlimited: true, replaces };
  const rig = await openRig([
    domain([rule('user', { limit: 1 }, { name: 'usual' }), rule('vip', {}, { replaces }), staff]),
  ]);
  expect(await ask(rig, ['user=a'])).toBe('ok 1');
  expect(await ask(rig, ['user=a', 'vip=a'])).toBe('ok - 1');
  expect((await rig.rateLimit(callOf(['staff=a', 'user=a']))).statuses).toMatchObject([
    { isUnlimited: true, shown: undefined },
    { isUnlimited: false, shown: undefined },
  ]);
  expect(await ask(rig, ['user=a'])).toBe('over_limit 1!');
  // An override stands in for the whole rule, so that rule replaces nothing.
  expect(await ask(rig, ['user=a', overridden('vip=b', 5)])).toBe('over_limit 1! 0');
});

test.each([
  ['an earlier rule has the same entries', [rule('user'), rule('user', { name: 'again' })]],
  ['is used twice in this domain', [rule('user'), rule('team', { name: 'user' })]],
  ['is built in', [rule('user', { name: 'envoy_override' })]],
  ['does not go with limits', [rule('user', {}, { unlimited: true })]],
  ['cannot replace itself', [rule('user', {}, { name: 'a', replaces: ['a'] })]],
  ['needs a value with a *', [{ entries: [{ key: 'user', value: 'a', shared: true }] }]],
  ['without quotes', [rule('user', {}, { name: 'a", 9;w=1' })]],
  ['needs algorithm: TokenBucket', [rule('user', { burst: 5 })]],
])('a mistake is named: %s', (message, rules) => {
  expect(() => load([domain(rules)])).toThrow(message);
});

test('two resources cannot hold one domain', () => {
  const second = resource('RateLimitDomain', 'second', { domain: 'edge' });
  expect(() => load([domain([]), second])).toThrow('RateLimitDomain/edge has the domain "edge" too');
});
