import { Child, freePort, repoPath } from '../../support/index.js';
import { replaceFilters, startFront, type Rig, type Stack } from './stack.js';
import { nodeFlags } from './tollgates.js';

export async function envoyAlone(rig: Rig): Promise<Stack> {
  const envoy = await startFront(rig, {
    tollgate: [],
    waitForHealthy: false,
    edit: (config) => replaceFilters(config, []),
  });
  return { envoy, credentials: rig.workload.warmTokens, enforces: false };
}

export async function floor(rig: Rig): Promise<Stack> {
  const port = await freePort();
  const service = new Child(process.execPath, [
    ...nodeFlags(),
    repoPath('test/programs/benchmark/floor.mjs'),
    String(port),
  ]);
  const envoy = await startFront(rig, { tollgate: port });
  return { envoy, service, credentials: rig.workload.warmTokens, enforces: false };
}
