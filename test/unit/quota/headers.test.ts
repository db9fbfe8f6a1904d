import { parseList } from 'structured-headers';
import { expect, test } from 'vitest';
import { START_MS } from '../store/stores.js';
import { resource } from '../../support/index.js';
import { openRig, plan, policy, sso } from './rig.js';

const LIMITS = [
  { name: 'per_minute', limit: 200, window: '1m' },
  { name: 'spike', algorithm: 'TokenBucket', limit: 10, window: '1s', burst: 50 },
  { name: 'day', algorithm: 'FixedWindow', limit: 1e12, window: 'day' },
];

const parsed = (header: string | undefined) =>
  parseList(header!).map(([name, parameters]) => [name, Object.fromEntries(parameters)]);

test('the IETF headers are structured fields that list each limit', async () => {
  const { headers } = await (await openRig([policy(LIMITS)])).call({ cost: 25 });
  expect(parsed(headers['ratelimit-policy'])).toEqual([
    ['per_minute', { q: 200, w: 60 }],
    ['spike', { q: 50, w: 5 }],
    ['day', { q: 1e12, w: 86_400 }],
  ]);
  expect(parsed(headers.ratelimit)).toEqual([
    ['per_minute', { r: 175, t: 60 }],
    ['spike', { r: 25, t: 3 }],
    ['day', { r: 1e12 - 25, t: 39_600 }],
  ]);
});

test('they still parse with the most extreme numbers that load', async () => {
  const slow = { name: 'slow', algorithm: 'TokenBucket', limit: 1, window: '1830d', burst: 1e12 };
  const rig = await openRig([policy([slow, { name: 'none', limit: 0, window: '1500ms', action: 'Warn' }])]);
  const { headers } = await rig.call({ cost: 1e12 });
  expect(parsed(headers['ratelimit-policy'])).toMatchObject([
    ['slow', { q: 1e12 }],
    ['none', { q: 0, w: 2 }],
  ]);
  expect(parsed(headers.ratelimit)).toMatchObject([
    ['slow', { r: 0 }],
    ['none', { r: 0, t: 0 }],
  ]);
});

test('by default only XRateLimit is sent, for the limit with the least remaining', async () => {
  const { headers } = await (await openRig([policy(LIMITS, {}, { headers: undefined })])).call();
  expect(headers).toEqual({ 'x-ratelimit-limit': '50', 'x-ratelimit-remaining': '49', 'x-ratelimit-reset': '1' });
});

test('the styles of all matching policies are sent, and PerLimit gives epoch seconds', async () => {
  const other = resource('AdmissionPolicy', 'other', { quota: { headers: ['PerLimit'] } });
  const rig = await openRig([policy(LIMITS.slice(0, 1), {}, { headers: ['IETFDraft10'] }), other]);
  expect((await rig.call()).headers).toEqual({
    ratelimit: '"per_minute";r=199;t=60',
    'ratelimit-policy': '"per_minute";q=200;w=60',
    'x-per-minute-ratelimit-limit': '200',
    'x-per-minute-ratelimit-remaining': '199',
    'x-per-minute-ratelimit-reset': String(START_MS / 1000 + 60),
  });
});

test('limits that share a name all apply, and the tightest is shown', async () => {
  const rig = await openRig([
    sso({}, { defaultPlan: 'free' }),
    plan('free', [{ name: 'calls', limit: 5, window: '1m' }]),
    policy([{ name: 'calls', limit: 3, window: '1s' }]),
  ]);
  expect((await rig.call({ cost: 3 })).headers.ratelimit).toBe('"calls";r=0;t=1');
  rig.advance(1000);
  expect((await rig.call({ cost: 3 })).headers).toMatchObject({ ratelimit: '"calls";r=2;t=59', 'retry-after': '59' });
});

test('respond and upstreamHeaders see each limit as the request leaves it', async () => {
  const upstreamHeaders = { set: { 'x-left': 'quota.per_minute.remaining' } };
  const rig = await openRig([policy(LIMITS, { upstreamHeaders })]);
  expect((await rig.call({ cost: 3 })).decision.upstreamHeaders).toEqual([['x-left', '197']]);
  rig.reload([policy(LIMITS, { respond: { status: 200, json: 'quota.per_minute' } })]);
  const { body } = (await rig.call({ cost: 0 })).decision;
  expect(JSON.parse(body)).toEqual({ limit: 200, used: 3, remaining: 197, reset: START_MS + 60_000, window: 60 });
});

test('a header that fails after the charge gives the charge back', async () => {
  const set = { 'x-left': 'quota.per_minute.remaining + int(request.headers.extra)' };
  const rig = await openRig([policy(LIMITS, { upstreamHeaders: { set } })]);
  expect(await rig.call()).toMatchObject({ code: 'policy_error', used: { per_minute: 0, spike: 0, day: 0 } });
  expect(await rig.call({ headers: { extra: '0' } })).toMatchObject({ used: { per_minute: 1, spike: 1, day: 1 } });
});
