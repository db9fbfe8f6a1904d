import { expect, test } from 'vitest';
import { followGuide } from './guide-runner.js';

test('the guide to guarding an API prints what it shows, through Envoy', async () => {
  const guide = await followGuide('guard-an-api', { repeat: /^tail / });
  const statuses = guide.steps.flatMap(({ output }) => /^HTTP\S+ (\d+)/.exec(output ?? '')?.[1] ?? []);
  expect(statuses).toEqual(['401', '200', '403', '429']);
  // The guide says that every other path is closed.
  expect(await guide.run('curl -s -H "Authorization: Bearer $BOB" $API/invoices')).toContain('"code":"no_policy"');
  await guide.stop();
});
