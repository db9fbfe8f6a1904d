import type { Registry } from 'prom-client';
import type { Log } from '../common/log.js';
import { FastCounter } from './fast-counter.js';

const TICK_MS = 50;
/** Envoy's default time limit for a check. */
const STALL_MS = 200;

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Reports each stall of the event loop. The logged CPU time shows whether the process was busy or starved of CPU. */
export function watchForStalls(registry: Registry, log: Log): void {
  const help = `Times that the event loop stood still for ${STALL_MS} ms or more.`;
  const stalls = new FastCounter(registry, 'tollgate_event_loop_stalls_total', help).series();
  let last = { atMs: performance.now(), cpuMs: cpuMs() };
  setInterval(() => {
    const now = { atMs: performance.now(), cpuMs: cpuMs() };
    const stalledMs = Math.round(now.atMs - last.atMs - TICK_MS);
    if (stalledMs >= STALL_MS) {
      stalls.count++;
      log.warn({ stalledMs, cpuMs: Math.round(now.cpuMs - last.cpuMs) }, 'the event loop stalled');
    }
    last = now;
  }, TICK_MS).unref();
}
