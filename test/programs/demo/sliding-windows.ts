import { inParallel } from '../../support/index.js';
import { signUp, startExample } from './example-stack.js';
import { curl, type Scenario } from './scenario.js';

export const slidingWindows: Scenario = {
  source: 'examples/sliding-windows',
  start: (options) => startExample('sliding-windows', options),
  async play(stack, show) {
    const { request } = stack;
    const token = await signUp(stack, 'alice');
    show("Alice's first call: both windows count it", await request('/things', { token }), 200);
    await inParallel(199, 20, () => request('/things', { token }));
    show('Her 201st call in a minute: refused', await request('/things', { token }), 429);
    show('What she has left: the refused call was not counted', await request('/remaining', { token }), 200);
    return curl(stack, await signUp(stack, 'bob'), '/things');
  },
};
