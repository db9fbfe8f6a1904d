import { readFileSync } from 'node:fs';
import { tempDir } from './files.js';

const HOOK = `import { appendFileSync } from 'node:fs';
export function load(url, context, next) {
  if (url.includes('/dist/')) appendFileSync(new URL('./list', import.meta.url), url + '\\n');
  return next(url, context);
}`;

/** Records which files of the bundle a process loads. Start the process with `env`. */
export function recordLoadedCode() {
  const dir = tempDir({
    'hook.mjs': HOOK,
    'register.mjs': "import { register } from 'node:module'; register('./hook.mjs', import.meta.url);",
  });
  const urls = () => readFileSync(`${dir}/list`, 'utf8').trim().split('\n');
  return {
    env: { NODE_OPTIONS: `--import=${dir}/register.mjs` },
    /** Whether the code loaded so far holds this text, such as a name from a library. */
    includes: (text: string) => urls().some((url) => readFileSync(new URL(url), 'utf8').includes(text)),
  };
}
