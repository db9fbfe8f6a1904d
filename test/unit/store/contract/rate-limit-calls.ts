import { describe, expect, test } from 'vitest';
import { ALGORITHMS } from '../../../../src/store/counters.js';
import { ask, callOf, domain, overridden, refund, report, rule } from '../../rate-limit/support.js';
import { MINUTE, SECOND, type Open } from './backend.js';

export function rateLimitContract(open: Open) {
  describe.each(ALGORITHMS)('rate-limit calls on a %s', (algorithm) => {
    const openDomain = () =>
      open([domain([rule('user', { algorithm }), rule('all', { algorithm, limit: 12 }), rule('zone', { algorithm })])]);

    test('a refused call spends nothing, in whichever slot', async () => {
      const rig = await openDomain();
      expect(await ask(rig, ['all', 'zone=a', 'user=a'], 8)).toBe('ok 8 8 8');
      expect(await ask(rig, ['all', 'zone=b', 'user=a'], 3)).toBe('over_limit 8 0 8!');
      expect(await ask(rig, ['all', 'zone=b', 'user=b'], 5)).toBe('over_limit 8! 0 0');
      expect(await ask(rig, ['all', 'zone=b', 'user=b'], 4)).toBe('ok 12 4 4');
    });

    test('a report counts past the limit, and one of 0 is refused once the limit is passed', async () => {
      const rig = await openDomain();
      expect(await ask(rig, [report('user=a', 10)])).toBe('ok 10');
      expect(await ask(rig, [report('user=a', 0)])).toBe('ok 10');
      expect(await ask(rig, [report('user=a', 5), 'all'])).toBe('over_limit 15! 0');
      expect(await ask(rig, [report('user=a', 0)])).toBe('over_limit 15!');
      rig.advance(MINUTE);
      expect(await ask(rig, [report('user=a', 0)])).toBe(algorithm === 'TokenBucket' ? 'ok 5' : 'ok 0');
    });

    test('reports never wrap around into credit', async () => {
      const rig = await openDomain();
      for (let i = 0; i < 3; i++) await ask(rig, [report('user=a', 1e12)]);
      expect(await ask(rig, [report('user=a', 1)])).toBe(`over_limit ${2 ** 40 - 1}!`);
      expect(await ask(rig, [refund('user=a', 1e12)])).toBe(`ok ${2 ** 40 - 1 - 1e12}`);
    });

    test('a refund gives back no more than was spent', async () => {
      const rig = await openDomain();
      expect(await ask(rig, [refund('user=a', 5)])).toBe('ok 0');
      await ask(rig, ['user=a'], 7);
      expect(await ask(rig, [refund('user=a', 0)])).toBe('ok 7');
      expect(await ask(rig, [refund('user=a', 3)])).toBe('ok 4');
      expect((await rig.rateLimit(callOf([refund('user=a', 50)]))).refunds).toMatchObject([{ units: 4 }]);
      expect(await ask(rig, ['user=a'], 10)).toBe('ok 10');
      expect(await ask(rig, ['user=a'])).toBe('over_limit 10!');
    });

    test.each([0, 2, 6000])('an override of %i changes nothing for calls that have none', async (size) => {
      const rig = await openDomain();
      for (const user of ['user=a', 'user=b']) await ask(rig, [user], 9);
      // This cost fits no size, so any change would be the override's own.
      expect(await ask(rig, [overridden('user=a', size)], 6001)).toMatch(/^over_limit/);
      rig.advance(12 * SECOND);
      const used = algorithm === 'TokenBucket' ? 8 : 10;
      expect(await ask(rig, ['user=a', 'user=b'])).toBe(`ok ${used} ${used}`);
    });
  });

  test('a caller who is over its own limit holds no units of a shared one', async () => {
    const rig = await open([domain([rule('all', { limit: 11 }), rule('user')])]);
    await ask(rig, ['all', 'user=a'], 10);
    const answers = await Promise.all(['a', 'a', 'a', 'b'].map((user) => ask(rig, ['all', `user=${user}`])));
    expect(answers.at(-1)).toBe('ok 11 1');
  });

  test("a refund takes a sliding log's newest units, so the others come back on time", async () => {
    const rig = await open([domain([rule('user')])]);
    for (const hits of [2, 3, 4]) {
      await ask(rig, ['user=a'], hits);
      rig.advance(10 * SECOND);
    }
    expect(await ask(rig, [refund('user=a', 5)])).toBe('ok 4');
    rig.advance(30 * SECOND);
    expect(await ask(rig, [report('user=a', 0)])).toBe('ok 2');
    rig.advance(10 * SECOND);
    expect(await ask(rig, [report('user=a', 0)])).toBe('ok 0');
  });
}
