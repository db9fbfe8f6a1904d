import { randomSecret, runCli, startStack } from '../../support/index.js';
import { curl, type Scenario } from './scenario.js';

const source = 'test/programs/demo/config.yaml';
const env = { DEMO_SECRET: randomSecret() };

async function mint(subject: string): Promise<string> {
  const { code, stdout, stderr } = await runCli(['token', '--secret-env', 'DEMO_SECRET', '--sub', subject], { env });
  if (code !== 0) throw new Error(`tollgate token failed: ${stderr}`);
  return stdout.trim();
}

export const basic: Scenario = {
  source,
  start: (options) => startStack({ ...options, configPath: source, env }),
  async play(stack, show) {
    const { request } = stack;
    const [token, unusedToken] = await Promise.all([mint('alice'), mint('bob')]);
    show('Alice calls with her token: allowed', await request('/hello', { token }), 200);
    show('Someone calls with no token: unauthenticated', await request('/hello'), 401);
    await request('/hello', { token });
    await request('/hello', { token });
    show("Alice's fourth call in a minute, with a limit of 3: rate limited", await request('/hello', { token }), 429);
    return curl(stack, unusedToken, '/hello');
  },
};
