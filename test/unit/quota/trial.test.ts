import { describe, expect, test } from 'vitest';
import { resource, startTollgate, eventually } from '../../support/index.js';
import { describeDecision } from '../../../src/explain/decision.js';
import { formatExplanation } from '../../../src/explain/format.js';
import { load, openRig, policy } from './rig.js';

const ENFORCED = { name: 'enforced', limit: 1, window: '1m', cost: 1 };
const MISSING = 'int(request.headers.weight)';

describe.each(['Audit', 'Warn'])('a limit with action %s', (action) => {
  const trial = (fields: object = {}) => ({ name: 'trial', limit: 10, window: '1m', action, ...fields });

  test.each([
    ['key', { key: 'request.headers.tenant' }],
    ['key: it is null', { key: "'tenant' in request.headers ? request.headers.tenant : null" }],
    ['when', { when: "request.headers.tenant == 'a'" }],
    ['cost', { cost: MISSING }],
    ['cost', { cost: 'size(request.path) - 100' }],
    ['anchor', { algorithm: 'FixedWindow', anchor: 'Consumer' }],
  ])('refuses nothing when it fails with "%s", and the other limits hold', async (cause, fields) => {
    const resources = [policy([trial(fields), ENFORCED])];
    const rig = await openRig(resources);
    const { status, used, decision } = await rig.call();
    expect({ status, used }).toEqual({ status: 200, used: { enforced: 1 } });
    expect(formatExplanation(describeDecision(decision, load(resources))).join('\n')).toContain(
      `! policy/api trial: left out, as its action is ${action}: ${cause}`,
    );
    expect(await rig.call()).toMatchObject({ status: 429 });
  });

  test('reads as unused in quota.<name> when it fails', async () => {
    const upstreamHeaders = { set: { 'x-left': 'quota.trial.remaining' } };
    const rig = await openRig([policy([trial({ cost: MISSING })], { upstreamHeaders })]);
    expect((await rig.call()).decision.upstreamHeaders).toEqual([['x-left', '10']]);
  });

  test("refuses nothing when the request's cost fails, unless an enforced limit takes that cost too", async () => {
    const answerWith = async (limits: object[]) => (await openRig([policy(limits, {}, { cost: MISSING })])).call();
    expect(await answerWith([trial(), ENFORCED])).toMatchObject({ status: 200, used: { enforced: 1 } });
    expect(await answerWith([trial(), { ...ENFORCED, cost: undefined }])).toMatchObject({ code: 'policy_error' });
    expect(await answerWith([ENFORCED])).toMatchObject({ code: 'policy_error' });
  });
});

test('a server logs and counts the failure', async () => {
  const limits = [{ name: 'trial', limit: 10, window: '1m', action: 'Audit', key: 'request.headers.tenant' }];
  const tollgate = await startTollgate({
    config: [resource('AdmissionPolicy', 'api', { authenticators: ['anonymous'], quota: { limits } })],
  });
  await tollgate.check('/things');
  expect(await tollgate.metric('tollgate_checks_total', { decision: 'allow' })).toBe(1);
  expect(await tollgate.metric('tollgate_quota_checks_total', { limit: 'trial', result: 'failed' })).toBe(1);
  await eventually(() =>
    expect(tollgate.logs().find(({ decision }) => decision === 'allow')).toMatchObject({
      limits: [{ owner: 'policy/api', limit: 'trial', result: 'failed', reason: expect.stringContaining('key: ') }],
    }),
  );
});
