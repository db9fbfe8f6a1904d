import { expect, test } from 'vitest';
import { eventually, resource, startRedis, startStack, startTcpProxy, tally } from '../../support/index.js';

const limits = [{ name: 'hour', limit: 20, window: '1h' }];

test('one replica admits 20 an hour, though Redis is cut and restored four times', async () => {
  const link = await startTcpProxy(await startRedis());
  const config = [resource('AdmissionPolicy', 'api', { authenticators: ['anonymous'], quota: { limits } })];
  const { request, tollgate } = await startStack({ config, redis: link });
  const untilStoreUp = (up: number) => eventually(async () => (await tollgate.metric('tollgate_store_up')) === up);
  const statuses: number[] = [];
  const send = async (count: number) => {
    for (let i = 0; i < count; i++) statuses.push((await request('/things')).status);
  };

  for (let outage = 0; outage < 4; outage++) {
    await untilStoreUp(1);
    await send(1);
    link.cut();
    await untilStoreUp(0);
    await send(20);
    link.restore();
  }
  expect(tally(statuses)).toEqual({ 200: 20, 429: 64 });
  expect(await tollgate.metric('tollgate_quota_write_back_total', { result: 'written' })).toBe(19);
  expect(await tollgate.metric('tollgate_quota_write_back_dropped_total')).toBe(0);
});
