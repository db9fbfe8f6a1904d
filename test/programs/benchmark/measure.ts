import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findBinary, inParallel, repoPath, runOk, tempDir, type Child } from '../../support/index.js';
import { sendPaced } from './paced-load.js';
import type { Rig, Stack } from './stack.js';
import { PATH } from './workload.js';

export const CONNECTIONS = 64;

export interface Sample {
  requestsPerSecond: number;
  /** At full load these are mostly time in a queue. */
  p50Ms: number;
  p99Ms: number;
  /** CPU microseconds for each request. */
  serviceUs: number;
  redisUs: number;
  envoyUs: number;
  /** The service's resident memory at the end of the round, and the most that it has had since it started. */
  memoryMb: number;
  peakMemoryMb: number;
  storeFailures: number;
}

/** Adds up the scheduler's nanoseconds for each thread. The 10 ms ticks of `stat` are too coarse for a short round. */
function cpuMicroseconds(pid: number | undefined) {
  if (pid === undefined) return 0;
  const nanoseconds = (thread: string) => parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'));
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + nanoseconds(thread), 0) / 1000;
}

export function memoryMb(pid: number | undefined, field: 'VmRSS' | 'VmHWM') {
  if (pid === undefined) return 0;
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1]) / 1024;
}

/** Gives a function that tells what share of the CPU time since now a hypervisor has given to others. */
export function watchSteal() {
  const ticks = () => readFileSync('/proc/stat', 'utf8').split(/\s+/, 9).slice(1).map(Number);
  const before = ticks();
  return () => {
    const spent = ticks().map((count, i) => count - before[i]!);
    return spent.at(-1)! / spent.reduce((sum, count) => sum + count);
  };
}

/** Shows that a stack does its job before it is timed. One that is to refuse is left with its limits used up. */
export async function prove(name: string, { envoy, credentials, enforces, status }: Stack, rig: Rig) {
  const send = (token?: string) => envoy.request(PATH, { token });
  const demand = (holds: boolean, what: string) => {
    if (!holds) throw new Error(`${name} failed its proof: ${what}`);
  };
  const [first, second] = [await send(credentials[0]), await send(credentials[0])];
  demand(first.status === 200 && second.status === 200, `a good credential got ${first.status}, then ${second.status}`);
  if (!enforces) return;
  demand((await send()).status === 401, 'no credential must get 401');
  demand((await send(rig.workload.forged)).status === 401, 'a forged token must get 401');
  const remaining = [first, second, await send(credentials[0])].map(({ headers }) =>
    Number(headers['x-ratelimit-remaining']),
  );
  // A fixed window may start afresh between two of the three.
  demand(
    remaining[1] === remaining[0]! - 1 || remaining[2] === remaining[1]! - 1,
    `it must count, but had ${remaining} left`,
  );
  if (status === undefined) return;
  await inParallel(credentials.length * 2, 8, (i) => send(credentials[i % credentials.length]));
  demand((await send(credentials[1])).status === status, `a caller over its limit must get ${status}`);
}

/** Gives a function that loads the stack for some seconds, and fails on any status but the expected one. */
export async function loadGenerator(name: string, stack: Stack, redisPid: number) {
  const wrk = await findBinary('wrk');
  const file = join(tempDir({ credentials: stack.credentials.join('\n') }), 'credentials');
  const servicePid = stack.service?.process.pid;
  const pids = [servicePid, redisPid, (stack.envoy.process as Child).process.pid];
  const unexpected = async () => {
    const { json } = await stack.envoy.admin('/stats?format=json&filter=^http.ingress.downstream_rq_[2-5]xx$');
    const expected = `${String(stack.status ?? 200)[0]}xx`;
    return json.stats.reduce(
      (sum: number, stat: any) => sum + (stat.name?.endsWith(expected) ? 0 : (stat.value ?? 0)),
      0,
    );
  };
  let sent = 0;

  return async (seconds: number): Promise<Sample> => {
    const before = {
      unexpected: await unexpected(),
      failures: (await stack.fallbacks?.()) ?? 0,
      // This comes last, because answering the two questions above takes CPU too.
      cpu: pids.map(cpuMicroseconds),
    };
    const flags = [
      '--threads',
      '1',
      '--connections',
      `${CONNECTIONS}`,
      '--duration',
      `${seconds}s`,
      '--timeout',
      '10s',
    ];
    const script = [
      '--script',
      repoPath('test/programs/benchmark/requests.lua'),
      stack.envoy.url + PATH,
      '--',
      file,
      `${sent}`,
    ];
    const output = await runOk(wrk, [...flags, ...script]);
    const cpu = pids.map((pid, i) => cpuMicroseconds(pid) - before.cpu[i]!);
    const run = JSON.parse(output.slice(output.lastIndexOf('{')));
    sent += run.requests + CONNECTIONS;

    const wrong = (await unexpected()) - before.unexpected;
    if (wrong > 0 || run.socketErrors > 0 || run.requests === 0) {
      throw new Error(
        `${name}: of ${run.requests} requests, ${wrong} had an unexpected status and ${run.socketErrors} failed`,
      );
    }
    const [serviceUs, redisUs, envoyUs] = cpu.map((microseconds) => microseconds / run.requests) as [
      number,
      number,
      number,
    ];
    const storeFailures = ((await stack.fallbacks?.()) ?? 0) - before.failures;
    const { p50Ms, p99Ms } = run;
    return {
      requestsPerSecond: run.requests / run.seconds,
      p50Ms,
      p99Ms,
      serviceUs,
      redisUs,
      envoyUs,
      memoryMb: memoryMb(servicePid, 'VmRSS'),
      peakMemoryMb: memoryMb(servicePid, 'VmHWM'),
      storeFailures,
    };
  };
}

/** Gives a function that sends the stack the same requests as wrk does, but at an even pace. */
export function pacedGenerator(name: string, { envoy, credentials, fallbacks }: Stack) {
  const requests = credentials.map((credential) =>
    Buffer.from(`GET ${PATH} HTTP/1.1\r\nHost: api.example.com\r\nAuthorization: Bearer ${credential}\r\n\r\n`),
  );
  let sent = 0;
  const load = { port: envoy.port, connections: CONNECTIONS, nextRequest: () => requests[sent++ % requests.length]! };

  return async (requestsPerSecond: number, seconds: number) => {
    const failuresBefore = (await fallbacks?.()) ?? 0;
    const run = await sendPaced({ ...load, requestsPerSecond, seconds }).catch((cause: Error) => {
      throw new Error(`${name}: ${cause.message}`, { cause });
    });
    return { ...run, storeFailures: ((await fallbacks?.()) ?? 0) - failuresBefore };
  };
}
