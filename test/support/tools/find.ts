import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { Child, run, type Env, type Running } from '../process.js';
import { installCached } from './cache.js';
import { describeTool, type ToolName } from './catalog.js';
import { prepareImage, startContainer } from './container.js';

export type Tool = { source: 'variable' | 'path' | 'package'; path: string } | { source: 'container'; image: string };

export interface FindOptions {
  /**
   * The version of Envoy or Node. An installed one must have the same minor version; a download is exactly this one.
   */
  version?: string;
  /** Whether to accept only a local binary, and no container. */
  binaryOnly?: boolean;
  env?: Env;
  /** Stands in for the container engine, in the finder's own tests. */
  prepareImage?: (image: string) => Promise<void>;
}

/** Looks in the tool's variable, PATH, a container engine and a package registry, in that order. */
export async function findTool(name: ToolName, options: FindOptions = {}): Promise<Tool> {
  const { env = process.env } = options;
  const version = options.version ?? (name === 'envoy' ? env.TOLLGATE_TEST_ENVOY_VERSION || undefined : undefined);
  const spec = describeTool(name, version);
  const setting = env[spec.variable];
  const only = setting === 'container' || setting === 'package' ? setting : undefined;
  if (setting && !only && !isExecutable(setting)) {
    throw new Error(`${spec.variable} is ${setting}, which is not an executable file`);
  }

  const steps: Record<Tool['source'], () => Promise<Tool>> = {
    async variable() {
      if (!setting) throw new Error('not set');
      return { source: 'variable', path: await requireVersion(resolve(setting), version) };
    },
    async path() {
      const folders = (env.PATH ?? '').split(delimiter).filter(Boolean);
      const path = folders.map((folder) => resolve(folder, name)).find(isExecutable);
      if (!path) throw new Error('not found');
      return { source: 'path', path: await requireVersion(path, version) };
    },
    async container() {
      if (!spec.image || options.binaryOnly) throw new Error('a binary is needed');
      const image = (!options.version && env[`${spec.variable}_IMAGE`]) || spec.image;
      await (options.prepareImage ?? prepareImage)(image);
      return { source: 'container', image };
    },
    async package() {
      return { source: 'package', path: await installCached(spec.package, name, env) };
    },
  };

  const labels: Record<string, string> = { variable: spec.variable, path: 'PATH' };
  const failures = [];
  for (const [source, step] of Object.entries(steps)) {
    if (only && source !== only) continue;
    try {
      return await step();
    } catch (error) {
      failures.push(`  ${labels[source] ?? source}: ${(error as Error).message}`);
    }
  }
  const advice = `Install it (${spec.advice}), or set ${spec.variable} to its path.`;
  throw new Error([`Cannot find ${name}.`, ...failures, advice].join('\n'));
}

/** The path of a tool that a test runs itself, such as `helm` or `promtool`. */
export async function findBinary(name: ToolName, options: FindOptions = {}): Promise<string> {
  const tool = await findTool(name, { ...options, binaryOnly: true });
  return (tool as { path: string }).path;
}

/** Starts a server wherever it was found. Files named in `args` must be in a `tempDir`. */
export async function launch(name: ToolName, args: string[], options?: FindOptions): Promise<Running> {
  const tool = await findTool(name, options);
  return tool.source === 'container' ? startContainer(tool.image, name, args) : new Child(tool.path, args);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

async function requireVersion(path: string, version: string | undefined): Promise<string> {
  if (!version) return path;
  const minor = version.split('.').slice(0, 2).join('.');
  const { stdout } = await run(path, ['--version']);
  if (!stdout.includes(`/${minor}.`) && !stdout.startsWith(`v${minor}.`))
    throw new Error(`${path} is not version ${minor}`);
  return path;
}
