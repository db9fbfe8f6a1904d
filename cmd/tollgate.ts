#!/usr/bin/env node
import { Command } from 'commander';
import { UserError } from '../src/common/errors.js';
import { checkCommand } from './check.js';
import { consumerCommand } from './consumer.js';
import { convertCommand } from './convert.js';
import { explainCommand } from './explain.js';
import { exportCommand } from './export.js';
import { importCommand } from './import.js';
import { initCommand } from './init.js';
import { keyCommand } from './key.js';
import { reportCommand } from './report.js';
import { revokeCommand } from './revoke.js';
import { schemaCommand } from './schema.js';
import { secretCommand } from './secret.js';
import { serveCommand } from './serve.js';
import { VERSION } from '../src/common/version.js';
import { testCommand } from './test.js';
import { tokenCommand } from './token.js';
import { usageCommand } from './usage.js';
import { validateCommand } from './validate.js';

// Each command imports what it needs when it runs, so none pays for the others in start-up time or memory.
const COMMANDS = [
  serveCommand,
  initCommand,
  validateCommand,
  testCommand,
  explainCommand,
  checkCommand,
  tokenCommand,
  schemaCommand,
  convertCommand,
  consumerCommand,
  keyCommand,
  secretCommand,
  revokeCommand,
  usageCommand,
  reportCommand,
  exportCommand,
  importCommand,
];

const program = new Command('tollgate')
  .description('An Envoy external authorization server: tokens, CEL rules and quotas in one call.')
  .version(VERSION)
  .showHelpAfterError('(add --help for usage)');
for (const command of COMMANDS) program.addCommand(command().copyInheritedSettings(program));

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  // A server that failed to start may hold connections open, so the process exits without waiting for them.
  process.stderr.write(`tollgate: ${error.message}\n`, () => process.exit(error.exitCode));
}
