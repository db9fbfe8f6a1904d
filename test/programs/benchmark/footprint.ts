// What Tollgate costs before it serves anything.
import { existsSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { repoPath, run, runOk, shippedNodeOptions, tempDir } from '../../support/index.js';
import { memoryMb } from './measure.js';
import type { Rig } from './stack.js';
import { startService } from './tollgates.js';

export interface Footprint {
  idleMb: number;
  restSeconds: number;
  /** CPU milliseconds of each run. */
  validateMs: number[];
  emptyNodeMs: number[];
  packageMb: number;
  dependenciesMb: number;
}

const MB = 2 ** 20;

async function idleMb(rig: Rig, restSeconds: number) {
  const { tollgate } = await startService(rig, {});
  await sleep(restSeconds * 1000);
  const resident = memoryMb(tollgate.process.process.pid, 'VmRSS');
  await tollgate.kill();
  return resident;
}

/** User and system time of all threads, by bash's `time`, which is finer than the ticks in /proc. */
async function nodeCpuMs(args: string[]) {
  // A compile cache that the caller has set up is not one that the image has.
  const env = { NODE_OPTIONS: shippedNodeOptions(), NODE_COMPILE_CACHE: undefined, LC_ALL: 'C' };
  const script = 'TIMEFORMAT="%3U %3S"; time "$@"';
  const { code, stdout, stderr } = await run('bash', ['-c', script, 'bash', process.execPath, ...args], { env });
  if (code !== 0) throw new Error(`node ${args.join(' ')} exited with ${code}: ${stdout}${stderr}`);
  const [, user, system] = /([\d.]+) ([\d.]+)\n$/.exec(stderr)!;
  return (Number(user) + Number(system)) * 1000;
}

async function commandCpu(runs: number) {
  const [cli, starter] = [repoPath('dist/cmd/tollgate.js'), join(tempDir(), 'policies')];
  await runOk(process.execPath, [cli, 'init', starter]);
  const [validateMs, emptyNodeMs]: [number[], number[]] = [[], []];
  for (let i = 0; i < runs; i++) {
    validateMs.push(await nodeCpuMs([cli, 'validate', starter]));
    emptyNodeMs.push(await nodeCpuMs(['-e', '0']));
  }
  return { validateMs, emptyNodeMs };
}

/** A package inside another has its own entry in the lock file, so `node_modules` is left out. */
function bytesUnder(path: string): number {
  const stats = lstatSync(path);
  if (!stats.isDirectory()) return stats.size;
  const names = readdirSync(path).filter((name) => name !== 'node_modules');
  return names.reduce((sum, name) => sum + bytesUnder(join(path, name)), 0);
}

/** The apparent size of what `npm ci --omit=dev` installs in `root`. */
export function dependencyBytes(root: string) {
  const { packages } = JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8'));
  let bytes = 0;
  for (const [path, { dev, optional, devOptional }] of Object.entries<Record<string, boolean>>(packages)) {
    const isForOtherPlatform = (optional || devOptional) && !existsSync(join(root, path));
    if (path !== '' && !dev && !isForOtherPlatform) bytes += bytesUnder(join(root, path));
  }
  return bytes;
}

async function packageBytes(): Promise<number> {
  // npm pack runs `prepare` even with --ignore-scripts, which would rebuild dist/.
  const output = await runOk('npm', ['pack', '--dry-run', '--json', '--script-shell', 'true'], { cwd: repoPath() });
  return JSON.parse(output)[0].unpackedSize;
}

export async function measureFootprint(rig: Rig, runs: number, restSeconds: number): Promise<Footprint> {
  return {
    idleMb: await idleMb(rig, restSeconds),
    restSeconds,
    ...(await commandCpu(runs)),
    packageMb: (await packageBytes()) / MB,
    dependenciesMb: dependencyBytes(repoPath()) / MB,
  };
}
