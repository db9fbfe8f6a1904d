import { UserError } from '../../src/common/errors.js';
import { readConfigFiles } from '../../src/config/read-files.js';
import { valueAt } from '../../src/config/schema/walk.js';
import { localSecrets, skipSecrets } from '../../src/config/secrets.js';
import { loadSnapshot } from '../../src/policy/load.js';
import { findWarnings } from '../../src/policy/warnings.js';
import { readTests } from '../../src/testing/read-tests.js';
import { printWarnings } from './warnings.js';

export interface ValidateFlags {
  config?: string[];
  checkSecrets?: boolean;
  strict?: boolean;
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function validateFiles(paths: string[], { checkSecrets, strict }: ValidateFlags): void {
  const read = readConfigFiles(paths);
  read.problems.push(...readTests(read.documents).problems);
  const snapshot = loadSnapshot(read, { readSecret: checkSecrets ? localSecrets(process.env) : skipSecrets });
  if (read.documents.length === 0)
    throw new UserError(
      `found no resources in ${paths.join(', ')}; in a folder, only .yaml, .yml and .json files are read`,
    );

  // A Test is never given to kubectl or Helm.
  const deployed = read.documents.filter(({ value }) => valueAt(value, ['kind']) !== 'Test');
  const warnings = [...findWarnings(snapshot), ...deployed.flatMap(({ differences = [] }) => differences)];
  printWarnings(warnings);
  if (strict && warnings.length > 0)
    throw new UserError(`the configuration has ${counted(warnings.length, 'warning')}, and --strict allows none`);
  const caveat = warnings.length === 0 ? '' : `, ${counted(warnings.length, 'warning')}`;
  console.log(`valid: ${counted(read.documents.length, 'resource')}${caveat}`);
}
