// This is JavaScript, because bootstrap.mjs needs it before anything that reads TypeScript is installed.

const REMINDER_MS = 10_000;

/**
 * Says on stderr what `work` does, and keeps saying that it goes on, so that a slow step does not look like a hang.
 * @template T
 * @param {string} description
 * @param {() => Promise<T>} work
 * @returns {Promise<T>}
 */
export async function step(description, work) {
  const startMs = performance.now();
  const remind = () => console.error(`  still working, after ${Math.round((performance.now() - startMs) / 1000)} s`);
  console.error(`> ${description}`);
  const timer = setInterval(remind, REMINDER_MS);
  try {
    return await work();
  } finally {
    clearInterval(timer);
  }
}
