import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { sampleCall } from '../../../src/config/schema/sample-call.js';
import { writeRateLimitResponse } from '../../../src/envoy/rate-limit-codec.js';
import { describeCall } from '../../../src/explain/call.js';
import { explainCall } from '../../../src/explain/explain-call.js';
import { formatCall } from '../../../src/explain/format-call.js';
import { toRateLimitCall } from '../../../src/explain/sample-call.js';
import { RateLimitResponse } from '../../../src/gen/rate_limit.js';
import { resource } from '../../support/index.js';
import { measuredChain } from '../telemetry/support.js';

const minute = (name: string, limit: number, more = {}) => ({ name, limit, window: '1m', ...more });
const CONFIG = [
  resource('RateLimitDomain', 'edge', {
    descriptors: [
      { entries: [{ key: 'user' }], name: 'base', limits: [minute('per_user', 5)] },
      { entries: [{ key: 'plan', value: 'pro*' }, { key: 'user' }], replaces: ['base'], limits: [minute('pro', 9)] },
      { entries: [{ key: 'fixed' }], limits: [minute('fixed', 6, { algorithm: 'FixedWindow' })] },
      { entries: [{ key: 'quota' }], quotaMode: true, limits: [minute('quota', 4), minute('roomy', 50)] },
    ],
    limits: [minute('tenant', 7, { when: "'tenant' in descriptors[0]", key: 'descriptors[0].tenant' })],
  }),
];
const descriptor = (pairs: Record<string, string>, more = {}) => ({
  entries: Object.entries(pairs).map(([key, value]) => ({ key, value })),
  ...more,
});

async function explained(...descriptors: object[]): Promise<string> {
  const { chain } = await measuredChain(CONFIG);
  return formatCall(await explainCall(chain(), sampleCall.parse({ domain: 'edge', descriptors }))).join('\n');
}

describe('the explanation of a rate-limit call', () => {
  it.each([
    [{ team: 'a' }, 'no rule starts with team=a'],
    [{ plan: 'free', user: 'a' }, 'no rule starts with plan=free'],
    [{ plan: 'pro2' }, 'every rule that starts with [plan=pro*] has more entries'],
    [{ plan: 'pro', team: 'a' }, 'no rule goes on from [plan=pro*] with team=a'],
    [{ user: 'a', team: 'b' }, 'no rule goes on from [user] with team=b'],
    [{}, 'the descriptor has no entries'],
    [{ user: 'a\nb' }, '1. user=a%0Ab'],
    [{ user: 'a' }, '- tenant: when is false'],
    [{ tenant: 'a' }, 'limits    ✓ domain/edge tenant: 1 of 7 used'],
  ])('of %j says "%s"', async (pairs, text) => {
    expect(await explained(descriptor(pairs))).toContain(text);
  });

  it('names the rule that replaced another', async () => {
    const text = await explained(descriptor({ user: 'a' }), descriptor({ plan: 'pro', user: 'a' }));
    expect(text).toContain('- replaced by descriptors[1] [plan=pro*, user]');
    expect(text).not.toContain('per_user');
  });

  it("gives an override's own window", async () => {
    const text = await explained(descriptor({ team: 'a' }, { override: { limit: 3, window: '2h' } }));
    expect(text).toContain('envoy_override: 1 of 3 used (2h, by override)');
  });

  it('spends nothing, and foretells the counters and the statuses on the wire', async () => {
    const { chain } = await measuredChain(CONFIG);
    const extra = fc.constantFrom(
      {},
      {},
      {},
      { hits: 0 },
      { hits: 3 },
      { hits: 2, refund: true },
      { override: { limit: 2, window: '1h' } },
    );
    const one = fc.tuple(fc.constantFrom('user', 'fixed', 'quota', 'tenant'), extra);
    const calls = fc.record({
      hits: fc.integer({ min: 1, max: 3 }),
      some: fc.uniqueArray(one, { minLength: 1, selector: ([key]) => key }),
    });
    const results = new Set<string>();
    for (const [i, { hits, some }] of fc.sample(calls, { seed: 19, numRuns: 300 }).entries()) {
      const descriptors = some.map(([key, more]) => descriptor({ [key]: `${Math.floor(i / 10)}` }, more));
      const sample = sampleCall.parse({ domain: 'edge', hits, descriptors });
      const foretold = await explainCall(chain(), sample);
      const call = toRateLimitCall(sample);
      const answer = await chain().rateLimit(call);
      // A dry run cannot know when the units that a refund leaves behind were spent.
      const comparable = (value: object) =>
        JSON.stringify(value, (key, part) => (['notes', 'resetSeconds'].includes(key) ? undefined : part), 1);
      const real = describeCall(call, answer, chain().snapshot);
      expect(comparable(foretold)).toBe(comparable(real));
      const { statuses } = RateLimitResponse.decode(writeRateLimitResponse(answer));
      expect(
        real.descriptors.map(({ status }) => [status!.limit, status!.remaining ?? 0, status!.resetSeconds ?? 0]),
      ).toEqual(
        statuses.map((each) => [
          each.currentLimit?.requestsPerUnit,
          each.limitRemaining,
          Number(each.durationUntilReset?.seconds ?? 0),
        ]),
      );
      results.add(answer.result);
    }
    expect(results).toEqual(new Set(['ok', 'over_limit']));
  });
});
