import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readlink, rename, rm, symlink } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Env } from '../process.js';
import type { Package } from './packages.js';

const MAX_LOCK_WAIT_MS = 15 * 60_000;

/** Installs a package once for all workers and checkouts, and gives the path of its tool. */
export async function installCached(source: Package, tool: string, env: Env): Promise<string> {
  const cache = env.TOLLGATE_TEST_CACHE || join(env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'tollgate-test');
  const dir = join(cache, `${source.id}-${process.platform}-${process.arch}`);
  const binary = join(dir, tool);
  if (existsSync(binary)) return binary;

  await mkdir(cache, { recursive: true });
  await withLock(`${dir}.lock`, async () => {
    if (existsSync(binary)) return;
    const draft = await mkdtemp(`${dir}.draft-`);
    try {
      await source.install(draft, env);
      await rename(draft, dir);
    } catch (error) {
      if (!existsSync(binary)) throw error;
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  });
  return binary;
}

// The lock only avoids duplicate work. Two holders do no harm, since a finished folder appears by one rename.
async function withLock(path: string, work: () => Promise<void>): Promise<void> {
  const deadline = Date.now() + MAX_LOCK_WAIT_MS;
  for (;;) {
    try {
      await symlink(String(process.pid), path);
      break;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    }
    const holder = await readlink(path).catch(() => undefined);
    if (holder && (!isAlive(Number(holder)) || Date.now() > deadline)) await rm(path, { force: true });
    else await sleep(100);
  }
  await work().finally(() => rm(path, { force: true }));
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
