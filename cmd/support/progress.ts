/** Progress is redrawn often on a terminal. In a log each update adds a line, so updates are rarer. */
const REDRAW_MS = 100;
const LOG_MS = 2000;
const CLEAR_LINE = '\r\x1b[K';

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export type Advance = (done: number, total?: number) => void;

/** Shows on stderr how far `work` has come. Work that ends quickly shows nothing. */
export async function withProgress<T>(label: string, work: (advance: Advance) => Promise<T>): Promise<T> {
  const redraws = process.stderr.isTTY && process.env.TERM !== 'dumb';
  let shownAtMs = performance.now();
  try {
    return await work((done, total) => {
      if (performance.now() - shownAtMs < (redraws ? REDRAW_MS : LOG_MS)) return;
      shownAtMs = performance.now();
      const share = total ? ` of ${formatCount(total)} (${Math.floor((100 * done) / total)}%)` : '';
      const text = `${label}: ${formatCount(done)}${share}`;
      process.stderr.write(redraws ? CLEAR_LINE + text : `${text}\n`);
    });
  } finally {
    if (redraws) process.stderr.write(CLEAR_LINE);
  }
}
