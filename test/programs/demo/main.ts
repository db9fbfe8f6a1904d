import { step } from '../../../cmd/build/step.mjs';
import { findTool, stopAll } from '../../support/index.js';
import { basic } from './basic.js';
import { llmTokens } from './llm-tokens.js';
import { mcpServer } from './mcp-server.js';
import { oidc } from './oidc.js';
import { perAppJwt } from './per-app-jwt.js';
import { projectTokens } from './project-tokens.js';
import { rateLimitService } from './rate-limit-service.js';
import { showWith, type Scenario } from './scenario.js';
import { sharedSecretJwt } from './shared-secret-jwt.js';
import { slidingWindows } from './sliding-windows.js';
import { subscriptionPlans } from './subscription-plans.js';

const scenarios = new Map<string, Scenario>([
  ['basic', basic],
  ['sliding-windows', slidingWindows],
  ['subscription-plans', subscriptionPlans],
  ['shared-secret-jwt', sharedSecretJwt],
  ['per-app-jwt', perAppJwt],
  ['project-tokens', projectTokens],
  ['oidc', oidc],
  ['llm-tokens', llmTokens],
  ['mcp-server', mcpServer],
  ['rate-limit-service', rateLimitService],
]);

async function demo(name: string): Promise<void> {
  const scenario = scenarios.get(name);
  if (!scenario) throw new Error(`There is no demo "${name}". Choose from: ${[...scenarios.keys()].join(', ')}`);

  console.error('> Looking for Envoy on your PATH, then in a container engine, then in the cache');
  const envoy = await findTool('envoy');
  console.error(`  found ${envoy.source === 'container' ? `the image ${envoy.image}` : envoy.path}`);
  const stack = await step('Starting Tollgate, Envoy and an upstream on 127.0.0.1', () => scenario.start());
  console.log(`Envoy runs ${scenario.envoyFile ?? 'envoy/envoy.yaml'}, and Tollgate ${scenario.source}.`);
  const command = await scenario.play(stack, showWith(console.log));
  console.log(`\nTry it yourself:\n\n${command}\n`);
  console.log(`Metrics are at http://127.0.0.1:${stack.tollgate.ports.metrics}/metrics. Ctrl-C stops everything.`);

  const programs = [stack.envoy.process, stack.tollgate.process];
  const ended = await Promise.race(programs.map((program) => program.exited.then(() => program)));
  throw new Error(`${ended === stack.envoy.process ? 'Envoy' : 'Tollgate'} stopped.\n${ended.stderr.slice(-2000)}`);
}

const interrupted = new Promise((resolve) => {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, resolve);
});

try {
  await Promise.race([interrupted, demo(process.argv[2] ?? 'basic')]);
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
await stopAll();
process.exit();
