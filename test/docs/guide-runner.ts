import { chmodSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { eventually, findBinary, freePort, repoPath, tempDir, type Env } from '../support/index.js';
import { startShell } from './guide-shell.js';
import { blocksOf, readPage } from './markdown.js';
import { expectShown, stepsOf } from './transcript.js';

const PORTS = [6380, 8080, 9000, 9001, 9002, 9464, 10000] as const;
type Port = (typeof PORTS)[number];
/** A port is told from any other number by what comes before it. */
const PORT = new RegExp(
  `(?<=127\\.0\\.0\\.1:|port_value: |--port |PORT = |serve\\(.*, )(?:${PORTS.join('|')})\\b`,
  'g',
);

export interface GuideOptions {
  /** The time at which Tollgate's clock starts, for a guide whose output depends on the date. */
  time?: string;
  /** Commands that show something which arrives a moment later. They are repeated until they show it. */
  repeat?: RegExp;
  /** Commands whose lines come in no particular order. */
  unordered?: RegExp;
}

interface Step {
  command: string;
  /** The output that the guide shows. An `sh` block shows none, and only has to succeed. */
  output?: string;
}

/** The commands of each numbered section. The other sections are about the reader's own systems. */
function numberedSections(markdown: string): Step[][] {
  const sections = markdown.split(/^## /m).filter((section) => /^\d+\. /.test(section));
  return sections.map((section) =>
    blocksOf(section).flatMap(({ language, text }): Step[] => {
      if (language === 'sh') return [{ command: text }];
      if (language !== 'console') throw new Error(`A numbered section has a ${language} block, which cannot be run`);
      return stepsOf(text);
    }),
  );
}

/** Variables that make `tollgate` start at another time. */
export const clockAt = (time: string): Env => ({
  NODE_OPTIONS: `--import ${pathToFileURL(repoPath('test/docs/moved-clock.mjs'))}`,
  CLOCK_SHIFT_MS: String(Date.parse(time) - Date.now()),
});

function cloneWith(edit: (text: string) => string): string {
  const paths = ['envoy', 'examples', 'docs/guides/stand-ins']
    .flatMap((top) => readdirSync(repoPath(top), { recursive: true, encoding: 'utf8' }).map((name) => join(top, name)))
    .filter((path) => statSync(repoPath(path)).isFile());
  return tempDir(Object.fromEntries(paths.map((path) => [path, edit(readFileSync(repoPath(path), 'utf8'))])));
}

/** A folder with the programs that the README has the reader install. */
async function installPrograms(): Promise<string> {
  const programs = {
    tollgate: [process.execPath, repoPath('dist/cmd/tollgate.js')],
    envoy: [await findBinary('envoy')],
    'redis-server': [await findBinary('redis-server')],
  };
  const scriptOf = (words: string[]) => `#!/bin/sh\nexec '${words.join("' '")}' "$@"\n`;
  const folder = tempDir(Object.fromEntries(Object.entries(programs).map(([name, words]) => [name, scriptOf(words)])));
  for (const name of Object.keys(programs)) chmodSync(join(folder, name), 0o755);
  return folder;
}

/**
 * Runs a guide's commands as they are written, on free ports, and compares their output with what the guide shows. It
 * pauses before the last section, which stops the servers, so that a test can look at them before it calls `stop`.
 */
export async function followGuide(name: string, options: GuideOptions = {}) {
  const ports = {} as Record<Port, number>;
  for (const port of PORTS) ports[port] = await freePort();
  const onFreePorts = (text: string) => text.replace(PORT, (port) => String(ports[Number(port) as Port]));

  const shell = startShell(cloneWith(onFreePorts), {
    PATH: [await installPrograms(), dirname(process.execPath), process.env.PATH].join(delimiter),
    TMPDIR: tempDir(),
    NODE_COMPILE_CACHE: process.env.NODE_COMPILE_CACHE,
    // The guides rely on the defaults of these.
    TOLLGATE_GRPC_LISTEN: `127.0.0.1:${ports[9001]}`,
    TOLLGATE_ADMIN_LISTEN: `127.0.0.1:${ports[9002]}`,
    TOLLGATE_METRICS_LISTEN: `127.0.0.1:${ports[9464]}`,
    TOLLGATE_SERVER: `127.0.0.1:${ports[9001]}`,
    TOLLGATE_ADMIN_URL: `http://127.0.0.1:${ports[9002]}`,
    // With the default, a busy machine would look like a Redis outage.
    TOLLGATE_STORE_TIMEOUT: '2s',
    ...(options.time && clockAt(options.time)),
  });

  async function follow({ command, output }: Step): Promise<void> {
    const inOrder = (text: string) =>
      options.unordered?.test(command) ? text.trimEnd().split('\n').sort().join('\n') : text.trimEnd();
    async function check(): Promise<void> {
      const printed = await shell.run(command);
      if (output !== undefined) expectShown({ command, output: inOrder(output) }, inOrder(printed));
    }
    await (options.repeat?.test(command) ? eventually(check, { intervalMs: 250 }) : check());
  }

  const sections = numberedSections(onFreePorts(readPage(`docs/guides/${name}.md`)));
  const steps = sections.slice(0, -1).flat();
  for (const step of steps) await follow(step);
  return {
    ports,
    steps,
    /** Runs more commands in the reader's shell. */
    run: shell.run,
    /** Runs the last section, and checks that it leaves nothing running. */
    async stop(): Promise<void> {
      for (const step of sections.at(-1)!) await follow(step);
      await shell.close();
    },
  };
}
