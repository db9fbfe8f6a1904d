// Loaded into `tollgate` with --import, this moves its clock by CLOCK_SHIFT_MS, and makes Redis's scripts follow it.
import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

export async function load(url, context, nextLoad) {
  const loaded = await nextLoad(url, context);
  if (!url.includes('/dist/')) return loaded;
  // No flag or variable sets the store's test clock, so the option is filled in here.
  return { ...loaded, source: String(loaded.source).replace(/\boptions\d*\.\s*testClock/g, 'Date.now') };
}

if (isMainThread) {
  const realNow = Date.now;
  Date.now = () => realNow() + Number(process.env.CLOCK_SHIFT_MS);
  if (process.argv.includes('serve')) register(import.meta.url);
}
