// Takes a clone to a built dist, and installs the packages only if they are missing or out of date.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { step } from './step.mjs';

/**
 * @param {string} lockFile
 * @returns {Record<string, { version: string, optional?: boolean }>}
 */
function packagesIn(lockFile) {
  return existsSync(lockFile) ? JSON.parse(readFileSync(lockFile, 'utf8')).packages : {};
}

/** @param {string[]} args */
async function npm(...args) {
  // Under `npm link` or `npm install --global`, the inherited settings would send this npm to the global folder.
  const local = ['--global=false', '--location=project', '--prefix', process.cwd()];
  // Standard output stays empty, because `npm pack --json` prints its result there.
  const child = spawn('npm', [...args, ...local], { stdio: ['ignore', 2, 2] });
  const [code] = await once(child, 'exit');
  if (code !== 0) {
    console.error(`npm ${args.join(' ')} failed.`);
    process.exit(code ?? 1);
  }
}

// To build a package from git, npm runs a second npm in a temporary clone. In a global install that one links the clone
// into the global folder, and the install then fails with a missing file that does not name the cause.
const { _PACOTE_NO_PREPARE_: gitUrl, npm_config_global: global, npm_config_install_links: copies } = process.env;
if (gitUrl && global === 'true' && copies !== 'true') {
  console.error('To install Tollgate from a git URL with --global, add --install-links.');
  process.exit(1);
}

const installed = packagesIn('node_modules/.package-lock.json');
// The entry without a path is Tollgate itself, and an optional package may be meant for another platform.
const needed = Object.entries(packagesIn('package-lock.json')).filter(([path, { optional }]) => path && !optional);

if (needed.some(([path, { version }]) => installed[path]?.version !== version)) {
  await step(
    `Downloading about ${needed.length} npm packages, as package-lock.json lists them, into node_modules`,
    () => npm('ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=warn'),
  );
}
await step("Generating code from Envoy's protocol definitions into src/gen", () => npm('run', '--silent', 'generate'));
await step('Building the tollgate command into dist', () => npm('run', '--silent', 'compile'));
