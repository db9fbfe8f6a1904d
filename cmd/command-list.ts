import type { Command } from 'commander';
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
import { testCommand } from './test.js';
import { tokenCommand } from './token.js';
import { usageCommand } from './usage.js';
import { validateCommand } from './validate.js';

// Each command imports what it needs when it runs, so none pays for the others in start-up time or memory.
export const COMMANDS: readonly (() => Command)[] = [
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
