// Latency under an even, open load. wrk cannot give it: each of its connections waits for an answer before it sends
// again, so a stall holds back the very requests that would show it, and its delay() counts in whole milliseconds.
//
// Here request i is due at i / rate seconds, whatever became of the others, and its latency runs from that moment to
// the last byte of its answer. A wait for a free connection, or for this client's own turn on a core, is part of it.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { Worker } from 'node:worker_threads';

export interface PacedLoad {
  port: number;
  /** Gives the bytes of the next HTTP/1.1 request. */
  nextRequest(): Buffer;
  requestsPerSecond: number;
  seconds: number;
  connections: number;
}

export interface PacedRun {
  latenciesMs: number[];
  /** How long after it was due each request was written. */
  sendDelaysMs: number[];
  /** The planned time, or the time until the last answer if that came later. */
  seconds: number;
}

const GRACE_MS = 10_000;
/** The first request is due this long after the metronome is told to begin. */
const LEAD_MS = 20;

/** Unlike `performance.now()`, this clock has the same origin in every thread. */
const nowMs = () => Number(process.hrtime.bigint()) / 1e6;

/** Node's timers count in milliseconds too. `Atomics.wait` is finer, but it blocks, so it has a thread of its own. */
const METRONOME = `
  const { parentPort } = require('node:worker_threads');
  const never = new Int32Array(new SharedArrayBuffer(4));
  parentPort.on('message', ({ startMs, intervalMs, count }) => {
    for (let i = 0; i < count; i++) {
      Atomics.wait(never, 0, 0, startMs + i * intervalMs - Number(process.hrtime.bigint()) / 1e6);
      parentPort.postMessage(i + 1);
    }
  });
  parentPort.postMessage(0);`;

/** Reads just enough of each answer to find its end, because node:http would take CPU from what is measured. */
function onEachAnswer(socket: Socket, onAnswer: () => void) {
  let text = '';
  socket.on('data', (chunk: Buffer) => {
    text += chunk.toString('latin1');
    const headEnd = text.indexOf('\r\n\r\n');
    if (headEnd < 0) return;
    const length = /\r\ncontent-length: (\d+)/i.exec(text)?.[1];
    if (!text.startsWith('HTTP/1.1 200 ') || length === undefined)
      return void socket.destroy(new Error(`expected 200 with a length, but got ${text.split('\r\n', 1)[0]}`));
    if (text.length < headEnd + 4 + Number(length)) return;
    text = '';
    onAnswer();
  });
}

function drive({ nextRequest, requestsPerSecond, seconds }: PacedLoad, sockets: Socket[], metronome: Worker) {
  const [count, intervalMs] = [Math.round(requestsPerSecond * seconds), 1000 / requestsPerSecond];
  const startMs = nowMs() + LEAD_MS;
  const [latenciesMs, sendDelaysMs]: [number[], number[]] = [[], []];
  const free = [...sockets];
  const dueAtMs = new Map<Socket, number>();
  let [due, sent] = [0, 0];

  function sendDue() {
    while (sent < due && free.length > 0) {
      const [socket, atMs] = [free.shift()!, startMs + sent++ * intervalMs];
      dueAtMs.set(socket, atMs);
      sendDelaysMs.push(nowMs() - atMs);
      socket.write(nextRequest());
    }
  }

  return new Promise<PacedRun>((resolve, reject) => {
    const giveUp = () => reject(new Error(`only ${latenciesMs.length} of ${count} paced requests were answered`));
    setTimeout(giveUp, seconds * 1000 + GRACE_MS).unref();
    for (const socket of sockets) {
      onEachAnswer(socket.on('error', reject).on('close', giveUp), () => {
        latenciesMs.push(nowMs() - dueAtMs.get(socket)!);
        free.push(socket);
        if (latenciesMs.length < count) return sendDue();
        resolve({ latenciesMs, sendDelaysMs, seconds: Math.max(seconds, (nowMs() - startMs) / 1000) });
      });
    }
    metronome.on('error', reject).on('message', (ticks: number) => {
      due = ticks;
      sendDue();
    });
    metronome.postMessage({ startMs, intervalMs, count });
  });
}

/** Rejects unless every request is answered with 200. */
export async function sendPaced(load: PacedLoad): Promise<PacedRun> {
  const metronome = new Worker(METRONOME, { eval: true, execArgv: [] });
  const open = () => connect({ host: '127.0.0.1', port: load.port, noDelay: true });
  const sockets = Array.from({ length: load.connections }, open);
  try {
    await Promise.all([once(metronome, 'message'), ...sockets.map((socket) => once(socket, 'connect'))]);
    return await drive(load, sockets, metronome);
  } finally {
    for (const socket of sockets) socket.destroy();
    await metronome.terminate();
  }
}
