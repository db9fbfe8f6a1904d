import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Command } from 'commander';
import picocolors from 'picocolors';
import { UserError } from '../src/common/errors.js';
import { describeFileError } from '../src/config/files.js';
import type { TestResult } from '../src/testing/run-test.js';
import type { TestCase } from '../src/testing/suite.js';
import { configOption, configPaths } from './support/config-paths.js';
import { examples } from './support/flags.js';
import { wantsColor } from './support/table.js';
import { printWarnings } from './support/warnings.js';

/** The exit code for tests that could not run. A test that fails gives 1. */
const CANNOT_RUN = 2;

interface TestFlags {
  config?: string[];
  each?: boolean;
  filter?: string;
  junit?: string;
}

async function load(paths: string[]): Promise<TestCase[]> {
  const { findWarnings } = await import('../src/policy/warnings.js');
  const { readConfigFiles } = await import('../src/config/read-files.js');
  const { loadSuite } = await import('../src/testing/suite.js');
  try {
    const tests = loadSuite(readConfigFiles(paths), process.env);
    const [first] = tests;
    if (first === undefined) throw new UserError(`found no resource of kind Test in ${paths.join(', ')}`);
    // The Tests' snapshots differ only in their secrets.
    printWarnings(findWarnings(first.snapshot));
    return tests;
  } catch (error) {
    throw error instanceof UserError ? new UserError(error.message, CANNOT_RUN) : error;
  }
}

async function writeJunit(path: string, results: readonly TestResult[]): Promise<void> {
  const { formatJunit } = await import('../src/testing/junit.js');
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, formatJunit(results));
  } catch (error) {
    throw new UserError(`--junit: cannot write ${path}: ${describeFileError(error)}`, CANNOT_RUN);
  }
}

async function test(paths: string[], { each, filter = '', junit }: TestFlags): Promise<void> {
  const { formatResult, formatSummary } = await import('../src/testing/report.js');
  const { runTest } = await import('../src/testing/run-test.js');
  const suites = await Promise.all(each ? paths.map((path) => load([path])) : [load(paths)]);
  const tests = suites.flat().filter(({ name }) => name.includes(filter));
  if (tests.length === 0) throw new UserError(`no Test has "${filter}" in its name`, CANNOT_RUN);

  const palette = picocolors.createColors(wantsColor());
  const results: TestResult[] = [];
  for (const testCase of tests) {
    const { file } = testCase.document.locate([]);
    if (file !== results.at(-1)?.test.document.locate([]).file) console.log(palette.bold(file));
    const result = await runTest(testCase);
    results.push(result);
    for (const line of formatResult(result, palette)) console.log(line && `  ${line}`);
  }
  console.log(formatSummary(results, palette));
  if (junit !== undefined) await writeJunit(junit, results);
  if (results.some(({ failure }) => failure)) process.exitCode = 1;
}

export function testCommand(): Command {
  return new Command('test')
    .description('run the Test resources of a configuration, with no server, Redis or secret')
    .argument('[path...]', 'the files or folders that hold the configuration and its Tests')
    .addOption(configOption())
    .option('--each', 'treat each path as a separate configuration, instead of loading all as one')
    .option('--filter <text>', 'run only the Tests with this text in their name')
    .option('--junit <file>', 'also write the results as JUnit XML, with a suite for each file')
    .addHelpText(
      'after',
      '\nExits with 1 if a Test fails.\nExits with 2 on a bad configuration, if it finds no Test, or if --junit fails.',
    )
    .addHelpText('after', examples('tollgate test policies/', 'tollgate test --each --junit results.xml apis/*/'))
    .action((args: string[], flags: TestFlags, command: Command) =>
      test(configPaths(args, flags.config, command.getOptionValueSource('config')), flags),
    );
}
