import { runProgram } from './support/program.js';
import { validateCommand } from './validate.js';

await runProgram([validateCommand]);
