import { lstatSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { assetUrl } from '../src/common/assets.js';
import { UserError } from '../src/common/errors.js';
import { describeFileError } from '../src/config/files.js';
import { examples } from './support/flags.js';

const FILES = ['policy.yaml', 'policy.test.yaml'];

function forShell(path: string): string {
  const safe = path.startsWith('-') ? `./${path}` : path;
  return /^[\w./:@+-]+$/.test(safe) ? safe : `'${safe.replaceAll("'", `'\\''`)}'`;
}

function nextSteps(dir: string): string {
  return `
Test it, and ask why a request is refused:
  tollgate test ${dir}
  tollgate explain --config ${dir} --as tokens --claim sub=alice -X POST /things

Serve it, and send a check:
  export JWT_SECRET=$(openssl rand -hex 32)
  tollgate serve --config ${dir} &
  TOKEN=$(tollgate token --secret-env JWT_SECRET --sub alice)
  tollgate check -H "Authorization: Bearer $TOKEN" /things`;
}

function writeStarter(dir: string): void {
  const paths = FILES.map((name) => join(dir, name));
  mkdirSync(dir, { recursive: true });
  const taken = paths.find((path) => lstatSync(path, { throwIfNoEntry: false }));
  if (taken) throw new UserError(`${taken} exists, so nothing was written; give another folder`);
  for (const name of FILES) {
    const text = readFileSync(assetUrl(`config/starter/${name}`));
    writeFileSync(join(dir, name), text, { flag: 'wx' });
    console.log(`wrote ${join(dir, name)}`);
  }
}

function init(dir: string): void {
  try {
    writeStarter(dir);
  } catch (error) {
    throw error instanceof UserError ? error : new UserError(`cannot write to ${dir}: ${describeFileError(error)}`);
  }
  console.error(nextSteps(forShell(dir)));
}

export function initCommand(): Command {
  return new Command('init')
    .description('write a small working configuration with its tests, without overwriting any file')
    .argument('[dir]', 'the folder to write to', 'policies')
    .addHelpText('after', examples('tollgate init && tollgate test policies'))
    .action(init);
}
