import { COMMANDS } from './command-list.js';
import { runProgram } from './support/program.js';

await runProgram(COMMANDS);
