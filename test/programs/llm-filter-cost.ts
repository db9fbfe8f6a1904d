// Measures what the Lua filter of envoy-llm.yaml adds to the first byte, and to Envoy's CPU for a long stream.
// The same file runs with and without the filter, in turns. It reads /proc, so it needs Linux.
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { Agent, createServer, get, type IncomingMessage, type ServerResponse } from 'node:http';
import { connectionManager, listen, resource, startEnvoy, startTollgate, type Envoy } from '../support/index.js';
import { stopAll } from '../support/cleanup.js';
import type { Child } from '../support/process.js';
import { chat } from '../support/model-server.js';

const [ROUNDS, CALLS, EVENTS] = [5, 200, 10_000];
const eventsOf = (count: number) =>
  chat({ model: 'gpt-5-mini', words: Array(count).fill(' word'), stream: true }).body.split(/(?<=\n\n)/);
const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;

function cpuMs(envoy: Envoy): number {
  const { pid } = (envoy.process as Child).process;
  const times = readdirSync(`/proc/${pid}/task`).map((id) => readFileSync(`/proc/${pid}/task/${id}/schedstat`, 'utf8'));
  return times.reduce((sum, line) => sum + parseInt(line) / 1e6, 0);
}

const upstream = createServer({ keepAliveTimeout: 0, noDelay: true });
const agent = new Agent({ keepAlive: true });

/** Sends each event once the client has the last, as a model would. Gives the milliseconds until the first arrived. */
async function stream(envoy: Envoy, events: string[]): Promise<number> {
  const start = performance.now();
  const request = get(envoy.url, { agent });
  const [, sending] = (await once(upstream, 'request')) as [unknown, ServerResponse];
  sending.writeHead(200, { 'content-type': 'text/event-stream' }).write(events[0]);
  const [receiving] = (await once(request, 'response')) as [IncomingMessage];
  let [firstByteMs, sent] = [0, 1];
  receiving.on('data', () => {
    firstByteMs ||= performance.now() - start;
    if (sent < events.length) sending.write(events[sent++]);
    else sending.end();
  });
  await once(receiving, 'end');
  return firstByteMs;
}

function withoutFilter(config: unknown) {
  const manager = connectionManager(config);
  manager.http_filters = manager.http_filters.filter(({ name }: { name: string }) => !name.endsWith('lua'));
}

try {
  const tollgate = await startTollgate({
    config: [resource('AdmissionPolicy', 'all', { authenticators: ['anonymous'] })],
  });
  const options = {
    file: 'envoy/envoy-llm.yaml',
    tollgate: tollgate.ports.grpc,
    upstream: (await listen(upstream)).port,
  };
  const sides = [
    { name: 'without the filter', envoy: await startEnvoy({ ...options, edit: withoutFilter }) },
    { name: 'with the filter', envoy: await startEnvoy(options) },
  ].map((side) => ({ ...side, firstBytes: [] as number[], cpu: [] as number[] }));
  const [short, long] = [eventsOf(1), eventsOf(EVENTS)];
  for (let round = 0; round < ROUNDS; round++) {
    for (let call = 0; call < CALLS; call++) {
      for (const { envoy, firstBytes } of sides) firstBytes.push(await stream(envoy, short));
    }
    for (const { envoy, cpu } of sides) {
      const before = cpuMs(envoy);
      await stream(envoy, long);
      cpu.push(cpuMs(envoy) - before);
    }
  }
  for (const { name, firstBytes, cpu } of sides) {
    console.log(
      `${name}: first byte ${median(firstBytes).toFixed(2)} ms, ${median(cpu).toFixed(0)} ms of CPU for ${EVENTS} events`,
    );
  }
} finally {
  agent.destroy();
  await stopAll();
}
