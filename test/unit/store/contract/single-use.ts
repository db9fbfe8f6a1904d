import { expect, test } from 'vitest';
import { policy, sso } from '../../quota/rig.js';
import { tally } from '../../../support/index.js';
import { limit, MINUTE, type Open } from './backend.js';

const token = (jti: string, cost = 1, sub = 'alice') => ({ claims: { jti, sub }, cost });

export function singleUseContract(open: Open) {
  test('a single-use token is admitted once for its own caller, and a replay is not charged', async () => {
    const rig = await open([sso({ singleUse: true }), policy([limit('SlidingWindow')])]);
    const replies = await Promise.all(Array.from({ length: 20 }, () => rig.call(token('one'))));
    expect(tally(replies.map(({ code }) => code))).toEqual({ ok: 1, token_replayed: 19 });
    expect(await rig.call(token('one', 1, 'bob'))).toMatchObject({ code: 'ok' });
    expect(await rig.call(token('two'))).toMatchObject({ code: 'ok', used: { main: 2 } });
  });

  test.each([undefined, "'everybody'"])('a token that the limit keyed on %s refuses is not spent', async (key) => {
    const rig = await open([sso({ singleUse: true }), policy([limit('SlidingWindow', { key })])]);
    await rig.call(token('one', 10));
    expect(await rig.call(token('two'))).toMatchObject({ code: 'quota_exceeded' });
    rig.advance(MINUTE);
    expect(await rig.call({ ...token('two'), dryRun: true })).toMatchObject({ code: 'ok' });
    expect(await rig.call(token('two'))).toMatchObject({ code: 'ok' });
    expect(await rig.call(token('two'))).toMatchObject({ code: 'token_replayed', used: { main: 1 } });
  });

  test('a mark lasts as long as was asked, and an odd length disturbs no other charge', async () => {
    const { store, advance } = await open([]);
    const spend = async (id: string, keepMs: number) =>
      (await store.counters.charge({ debits: [], nonce: { callerHash: 'slot', id, keepMs }, dryRun: false })).outcome;
    const spendAll = () =>
      Promise.all([spend('none', 0), spend('part', 999.5), spend('whole', 1000), spend('ages', 1e300)]);
    expect(await spendAll()).toEqual(['admitted', 'admitted', 'admitted', 'admitted']);
    advance(999);
    expect(await spendAll()).toEqual(['admitted', 'replayed', 'replayed', 'replayed']);
    advance(1);
    expect(await spendAll()).toEqual(['admitted', 'admitted', 'admitted', 'replayed']);
  });

  test('each ticket of a series has one first use', async () => {
    const { counters } = (await open([])).store;
    expect(await counters.markTicketsUsed('book', [0, 8191, 0], MINUTE)).toEqual([true, true, false]);
    expect(await counters.markTicketsUsed('book', [8191, 1], MINUTE)).toEqual([false, true]);
    expect(await counters.markTicketsUsed('other', [0], MINUTE)).toEqual([true]);
  });
}
