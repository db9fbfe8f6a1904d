import { expect, test } from 'vitest';
import { RateLimitResponse_Code as Code, type RateLimitResponse } from '../../../src/gen/rate_limit.js';
import { rateLimitClient, startRedis, startTollgate, tally, type RedisServer } from '../../support/index.js';
import { convertTexts, failuresIn } from '../../unit/convert/ratelimit-helpers.js';
import { scenarios, type Scenario } from './scenarios.js';
import { SEED, startRatelimit } from './service.js';

const RUNS = Number(process.env.TOLLGATE_TEST_RUNS ?? 100);
const CALLS_EACH = 40;

/** The only ways in which the answers may differ. docs/guides/move-in.md lists each of them. */
const ALLOWED = {
  refusedSpendsNothing: 'a refused call spends nothing, nor do hits that do not fit',
  oneCounterTwice: 'descriptors of one call on one counter are judged on their sum',
  countersApart: 'counters are kept apart that ratelimit joins by accident',
};

type Client = ReturnType<typeof rateLimitClient>;
interface Rig {
  peer: Client;
  tollgate: Client;
  /** ratelimit's own Redis. */
  peerRedis: RedisServer['client'];
  events: string[];
}

const isOver = ({ code }: { code: Code }) => code === Code.OVER_LIMIT;
const resetOf = (status: RateLimitResponse['statuses'][number]) => Number(status.durationUntilReset?.seconds ?? 0);

/** Asks ratelimit under which key it counts each descriptor, and when the first of those windows ends. */
async function probe({ domain, pool }: Scenario, { peer, peerRedis, events }: Rig) {
  const probed = [];
  const shapes = new Map<string, string>();
  let endsAtMs = Infinity;
  for (const descriptor of pool) {
    const startSeconds = Math.floor(Date.now() / 1000);
    const [status] = (await peer({ domain, descriptors: [descriptor] })).statuses;
    const [key] = await peerRedis.keys('*');
    await peerRedis.flushall();
    if (key !== undefined) endsAtMs = Math.min(endsAtMs, (startSeconds + resetOf(status!) - 1) * 1000);
    // Its keys have no unit, and nothing to tell `a` = `b_c` from `a_b` = `c`.
    // Nor do they tell a shared pattern from an override's value that is spelled like it.
    const isLikePattern = descriptor.limit !== undefined && descriptor.entries.some(({ value }) => value.includes('*'));
    const keys = descriptor.entries.map((entry) => entry.key);
    const shape = JSON.stringify([keys, status!.currentLimit?.unit, isLikePattern]);
    if (key !== undefined && (shapes.get(key) ?? shape) !== shape) events.push(ALLOWED.countersApart);
    else probed.push({ descriptor, key });
    if (key !== undefined && !shapes.has(key)) shapes.set(key, shape);
  }
  return { probed, endsAtMs };
}

async function compare(scenario: Scenario, rig: Rig) {
  const { peer, tollgate, peerRedis, events } = rig;
  await peerRedis.flushall();
  const { probed, endsAtMs } = await probe(scenario, rig);
  const history: string[] = [];
  for (const { hits, picks } of scenario.calls) {
    const sent = picks.map(({ index, hits: own }) => ({ ...probed[index % probed.length]!, own }));
    const descriptors = sent.map(({ descriptor, own }) => ({
      ...descriptor,
      hitsAddend: own === undefined ? undefined : BigInt(own),
    }));
    const request = { domain: scenario.domain, hitsAddend: hits, descriptors };
    const [theirs, ours] = await Promise.all([peer(request), tollgate(request)]);
    // Both use the real clock, so near the end of a window they may be in different ones.
    if (Date.now() >= endsAtMs) return events.push('scenarios cut short by the end of a window');
    history.push(JSON.stringify({ hits, sent }));
    const context = `seed ${SEED}\n${scenario.text}\n${history.join('\n')}\n`;

    const counted = sent.map(({ key }, i) => (theirs.statuses[i]!.currentLimit ? key : undefined));
    const isTwin = (i: number) => counted[i] !== undefined && counted.some((key, j) => j !== i && key === counted[i]);
    const isRefused = ours.overallCode === Code.OVER_LIMIT;
    const hasTwinsOfTwoSizes = sent.some(({ descriptor }, i) => isTwin(i) && descriptor.limit);
    if (isRefused && theirs.overallCode === Code.OK && hasTwinsOfTwoSizes) events.push(ALLOWED.oneCounterTwice);
    else expect(ours.overallCode, context).toBe(theirs.overallCode);
    expect(ours.statuses.length, context).toBe(sent.length);

    const totals = await Promise.all(counted.map(async (key) => Number(key && (await peerRedis.get(key)))));
    for (const [i, their] of theirs.statuses.entries()) {
      const our = ours.statuses[i]!;
      const cost = hits || 1;
      const fits = totals[i]! <= (their.currentLimit?.requestsPerUnit ?? 0);
      // Of two descriptors in quota mode on one counter, the first may fit although their sum does not.
      const isTwinOver = theirs.statuses.some((each, j) => counted[j] === counted[i] && isOver(each));
      const isLeftOut = isOver(our) || (!fits && !isTwinOver);
      const isUnspent = counted[i] !== undefined && sent[i]!.own === undefined && (isRefused || isLeftOut);
      // Taking it off ratelimit's counter keeps the two in step, so that every later answer must agree again.
      if (isUnspent) {
        await peerRedis.decrby(counted[i]!, cost);
        events.push(ALLOWED.refusedSpendsNothing);
      }
      if (isTwin(i)) {
        events.push(ALLOWED.oneCounterTwice);
        continue;
      }
      // An unspent cost still remains, unless it did not fit: then both report 0.
      const limitRemaining = their.limitRemaining + (isUnspent && fits ? cost : 0);
      const durationUntilReset = their.durationUntilReset && expect.anything();
      expect(our, `${context}status ${i}`).toEqual({ ...their, limitRemaining, durationUntilReset });
      expect(Math.abs(resetOf(our) - resetOf(their)), `${context}reset ${i}`).toBeLessThanOrEqual(2);
      events.push(their.currentLimit ? `statuses ${isOver(their) ? 'over' : 'within'} a limit` : 'statuses uncounted');
    }
    events.push(isRefused ? 'calls refused' : 'calls allowed');
  }
}

test('ratelimit and Tollgate give the same answers over generated configurations', async () => {
  const all = scenarios(SEED, RUNS, CALLS_EACH);
  const texts = all.map(({ text }) => text);
  const [peerRedis, redis] = await Promise.all([startRedis(), startRedis()]);
  const peer = await startRatelimit(texts, peerRedis.port);
  expect(peer.refusal).toBeUndefined();
  const { output, said } = convertTexts(texts);
  expect(said).toEqual([]);
  expect(await failuresIn(output!)).toEqual([]);

  const tollgate = await startTollgate({ config: output!, redis, args: ['--decision-log', 'off'] });
  const clients = { peer: rateLimitClient(peer.port), tollgate: rateLimitClient(tollgate.ports.grpc) };
  const rig: Rig = { ...clients, peerRedis: peerRedis.client, events: [] };
  for (const scenario of [...all, { ...all[0]!, domain: 'unknown' }]) await compare(scenario, rig);

  const counts = tally(rig.events);
  console.log(`seed ${SEED}, ${all.length} configurations`, counts);
  for (const event of ['calls allowed', 'calls refused', 'statuses over a limit', 'statuses within a limit'])
    expect(counts[event], event).toBeGreaterThan(RUNS * 3);
});
