import { inParallel } from '../../support/index.js';
import { administer, signUp, startExample } from './example-stack.js';
import { curl, type Scenario } from './scenario.js';

export const subscriptionPlans: Scenario = {
  source: 'examples/subscription-plans',
  start: (options) => startExample('subscription-plans', options),
  async play(stack, show) {
    const { request } = stack;
    const token = await signUp(stack, 'alice', { plan: 'free' });
    show('Alice, on the free plan, calls with her key', await request('/things', { token }), 200);
    show('She forgets the word Bearer', await request('/things', { headers: { authorization: token } }), 401);
    const burst = await inParallel(20, 20, () => request('/things', { token }));
    show(
      'She sends 20 calls at once, and her bucket holds 10',
      burst.find(({ status }) => status !== 200)!,
      429,
    );
    show('The reports API has no quota', await request('/report/today', { token }), 200);
    await administer(stack, 'PUT', '/v1/consumers/alice', { plan: 'basic' });
    show('She upgrades to basic, which applies at once', await request('/things', { token }), 200);
    show('She asks for her quota, which spends nothing', await request('/quota', { token }), 200);
    return curl(stack, token, '/quota');
  },
};
