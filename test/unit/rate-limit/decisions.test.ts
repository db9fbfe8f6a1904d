import { describe, expect, test } from 'vitest';
import { KeySets } from '../../../src/authn/keys/key-sets.js';
import { silentLog } from '../../../src/common/log.js';
import { skipSecrets } from '../../../src/config/secrets.js';
import { Snapshot } from '../../../src/policy/snapshot.js';
import { resource } from '../../support/index.js';
import { openRig } from '../quota/rig.js';
import { ask, callOf, descriptor, domain, overridden, refund, report, rule, summaryOf } from './support.js';

const open = (...args: Parameters<typeof domain>) => openRig([domain(...args)]);

test('a descriptor that stands twice is counted twice, or not at all', async () => {
  const rig = await open([rule('user')]);
  expect(await ask(rig, ['user=a', 'user=a'], 4)).toBe('ok 8 8');
  expect(await ask(rig, ['user=a', 'user=a'], 2)).toBe('over_limit 8! 8!');
  expect(await ask(rig, [report('user=a', 1), 'user=a'])).toBe('ok 9 10');
});

test("all of a rule's limits hold, and the tightest is shown", async () => {
  const limits = [
    { name: 'hour', limit: 5, window: '1h' },
    { name: 'second', limit: 3, window: '1s' },
  ];
  const rig = await open([rule('user', {}, { limits })]);
  const shown = async (hits: number) => {
    const { result, statuses } = await rig.rateLimit(callOf(['user=a'], { hits }));
    return [result, statuses[0]!.shown!.limit.name, statuses[0]!.shown!.remaining];
  };
  expect(await shown(3)).toEqual(['ok', 'second', 0]);
  rig.advance(1000);
  expect(await shown(3)).toEqual(['over_limit', 'hour', 2]);
  expect(await shown(2)).toEqual(['ok', 'hour', 0]);
});

test('a limit of 0 refuses', async () => {
  expect(await ask(await open([rule('user', { limit: 0 })]), ['user=a'])).toBe('over_limit 0!');
});

test('a report and a refund count even in a call that is refused', async () => {
  const rig = await open([rule('user'), rule('closed', { limit: 0 })]);
  expect(await ask(rig, [report('user=a', 6), 'closed'])).toBe('over_limit 6 0!');
  expect(await ask(rig, [refund('user=a', 2), 'closed'])).toBe('over_limit 4 0!');
  expect(await ask(rig, [descriptor('user=a', { isRefund: true })], 3)).toBe('ok 1');
});

test('a dry run spends and refunds nothing', async () => {
  const rig = await open([rule('user')]);
  await ask(rig, ['user=a'], 5);
  const dry = async (each: ReturnType<typeof descriptor>) => summaryOf(await rig.rateLimit(callOf([each]), true));
  expect(await dry(descriptor('user=a'))).toBe('ok 5');
  expect(await dry(report('user=a', 6))).toBe('over_limit 5!');
  expect(await dry(refund('user=a', 5))).toBe('ok 5');
  expect(await ask(rig, ['user=a'])).toBe('ok 6');
});

test('quota mode refuses only when all its descriptors are over, and a refusal spends nothing', async () => {
  const quotaMode = true;
  const rig = await open([rule('a', { limit: 1 }, { quotaMode }), rule('b', { limit: 3 }, { quotaMode }), rule('c')]);
  expect(await ask(rig, ['a', 'b', 'c'])).toBe('ok 1 1 1');
  expect(await ask(rig, ['a', 'b', 'c'])).toBe('ok 1! 2 2');
  await ask(rig, ['c=full'], 10);
  expect(await ask(rig, ['a', 'b', 'c=full'])).toBe('over_limit 1! 2 10!');
  expect(await ask(rig, ['a', 'b', 'c'])).toBe('ok 1! 3 3');
  expect(await ask(rig, ['a', 'b', 'c'])).toBe('over_limit 1! 3! 3');
});

test.each([
  ['FixedWindow', 'ok 10'],
  ['SlidingWindow', 'over_limit 10!'],
  ['TokenBucket', 'over_limit 9!'],
])('one word makes a limit a %s, which starts empty', async (algorithm, afterTheMinute) => {
  const rig = await open([rule('user', { algorithm: algorithm === 'FixedWindow' ? 'TokenBucket' : 'FixedWindow' })]);
  rig.advance(54_000);
  await ask(rig, ['user=a'], 10);
  rig.reload([domain([rule('user', { algorithm })])]);
  expect(await ask(rig, ['user=a'], 10)).toBe('ok 10');
  rig.advance(6000);
  expect(await ask(rig, ['user=a'], 10)).toBe(afterTheMinute);
});

describe('an override', () => {
  test("with the rule's window resizes its counter, and with another has a fixed window of its own", async () => {
    const rig = await open([rule('user')]);
    await ask(rig, ['user=a'], 10);
    expect(await ask(rig, [overridden('user=a', 11)])).toBe('ok 11');
    expect(await ask(rig, [overridden('user=a', 11)])).toBe('over_limit 11!');
    expect(await ask(rig, [overridden('user=a', 1, 5000), overridden('user=a', 1, 10_000)])).toBe('ok 1 1');
    rig.advance(5000);
    expect(await ask(rig, [overridden('user=a', 1, 5000), overridden('user=a', 1, 10_000)])).toBe('over_limit 0 1!');
  });

  test("of a bucket is not widened by the rule's burst, and refills at its own rate", async () => {
    const rig = await open([rule('user', { algorithm: 'TokenBucket', burst: 50 })]);
    expect(await ask(rig, [overridden('user=a', 2)], 2)).toBe('ok 2');
    expect(await ask(rig, [overridden('user=a', 2)])).toBe('over_limit 2!');
    rig.advance(30_000);
    expect(await ask(rig, [overridden('user=a', 2)])).toBe('ok 2');
  });

  test.each(['nothing=a', 'free=a', 'audited=a'])('is enforced on %s', async (entries) => {
    const rig = await open([{ entries: [{ key: 'free' }], unlimited: true }, rule('audited', { action: 'Audit' })]);
    expect(await ask(rig, [overridden(entries, 1)])).toBe('ok 1');
    expect(await ask(rig, [overridden(entries, 1)])).toBe('over_limit 1!');
  });

  test('means nothing in an unknown domain', async () => {
    expect(await ask(await openRig([]), [overridden('user=a', 0)])).toBe('unknown_domain -');
  });
});

describe('limits of the whole call', () => {
  const byUser = { name: 'writes', limit: 2, window: '1m', when: "descriptors[0].method == 'POST'" };
  const limits = [{ ...byUser, key: 'descriptors[1].user' }];

  test('count by their key, together with the rules, and show in the first status', async () => {
    const rig = await open([rule('user')], { limits });
    expect(await ask(rig, ['method=GET', 'user=a'])).toBe('ok - 1');
    expect(await ask(rig, ['method=POST', 'user=a'], 2)).toBe('ok 2 3');
    expect(await ask(rig, ['method=POST', 'user=a'])).toBe('over_limit 2! 3');
    expect(await ask(rig, ['method=POST', 'user=b'])).toBe('ok 1 1');
  });

  test('refuse a call that lacks what they read, without quoting it or spending more than its reports', async () => {
    const rig = await open([rule('team')], { limits });
    const answer = await rig.rateLimit(callOf(['method=POST', 'team=hidden', report('team=b', 4)]));
    expect(answer).toMatchObject({ result: 'policy_error', reason: expect.stringContaining('limit writes: key') });
    expect(answer.reason).not.toContain('hidden');
    expect(await ask(rig, ['method=GET', 'team=hidden', 'team=b'])).toBe('ok - 1 5');
  });
});

describe.each([
  ['Warn', 'warned', 'ok 1 0'],
  ['Audit', 'audited', 'ok - -'],
])('a domain with action %s', (action, result, summary) => {
  test('refuses nothing: no limit, override, failed expression or large call', async () => {
    const limits = [{ name: 'failing', limit: 1, window: '1m', key: 'descriptors[9].user' }];
    const rig = await open([rule('user', { limit: 1 })], { action, limits });
    await ask(rig, ['user=a']);
    const answer = await rig.rateLimit(callOf(['user=a', overridden('team=a', 0)]));
    expect(summaryOf(answer)).toBe(summary);
    expect(answer).toMatchObject({ usages: [{ result }, { result }], failedLimits: [{ limit: { name: 'failing' } }] });
    expect(await ask(rig, Array(129).fill('user=a'))).toBe('ok');
    expect(summaryOf(await rig.rateLimit(callOf([], { isUnread: true })))).toBe('ok');
  });
});

test('a call is bounded, and must have a domain and a descriptor', async () => {
  const rig = await open([rule('user', { limit: 1000 })]);
  expect(await ask(rig, Array(128).fill('user=a'))).toMatch(/^ok 128 /);
  expect(await ask(rig, Array(129).fill('user=a'))).toBe('too_large');
  expect(await ask(rig, [Array(129).fill('user=a').join()])).toBe('too_large');
  expect(summaryOf(await rig.rateLimit(callOf([], { isUnread: true })))).toBe('too_large');
  expect(summaryOf(await rig.rateLimit(callOf([], { isUnread: true, domain: 'other' })))).toBe('unknown_domain');
  expect(await ask(rig, [])).toBe('invalid');
  expect(summaryOf(await rig.rateLimit(callOf(['user=a'], { domain: '' })))).toBe('invalid');
  expect(await ask(rig, [{ entries: [] }])).toBe('ok -');
});

test('a broken custom resource makes its own domain unavailable, and no other', async () => {
  const broken = resource('RateLimitDomain', 'broken', { domain: 'shop', descriptors: [rule('user', { limit: -1 })] });
  const documents = [broken, domain([rule('user')])].map((value) => ({
    value,
    origin: 'cluster' as const,
    locate: () => ({ file: 'cluster' }),
  }));
  const rig = await openRig([]);
  const keySets = new KeySets({ clock: () => rig.time.nowMs, log: silentLog });
  rig.reload(new Snapshot(documents, { readSecret: skipSecrets, keySets }));
  expect(await rig.rateLimit(callOf(['user=a'], { domain: 'shop' }))).toMatchObject({
    result: 'unavailable',
    reason: expect.stringContaining('RateLimitDomain/broken is broken'),
  });
  expect(await ask(rig, ['user=a'])).toBe('ok 1');
});
