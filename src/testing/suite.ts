import { loadSnapshot } from '../policy/load.js';
import type { Snapshot } from '../policy/snapshot.js';
import { ConfigError } from '../config/problem.js';
import type { ReadResult } from '../config/read-files.js';
import { localSecrets, wherePresent } from '../config/secrets.js';
import { readTests, type Test } from './read-tests.js';

/** A Test with the configuration that it runs against, which is compiled with the Test's own `env`. */
export interface TestCase extends Test {
  readonly snapshot: Snapshot;
  /** The reason for each secret that could not be read. */
  readonly unreadSecrets: readonly string[];
}

function compile(read: ReadResult, env: NodeJS.ProcessEnv): Omit<TestCase, keyof Test> {
  const unread = new Set<string>();
  const readSecret = wherePresent(localSecrets(env), (cause) => unread.add(cause));
  return { snapshot: loadSnapshot(read, { readSecret }), unreadSecrets: [...unread] };
}

/** Loads the Tests. Throws a `ConfigError` with every problem, in Tests and other resources. Secrets may be missing. */
export function loadSuite(read: ReadResult, env: NodeJS.ProcessEnv): TestCase[] {
  const { tests, problems } = readTests(read.documents);
  const shared = compile({ ...read, problems: [...read.problems, ...problems] }, env);
  return tests.map((test) => {
    if (test.spec.env === undefined) return { ...test, ...shared };
    try {
      return { ...test, ...compile(read, { ...env, ...test.spec.env }) };
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      // The configuration loaded without the Test's `env`, so the problem is reported at that field.
      const place = { ...test.document.locate(['spec', 'env']), resource: `Test/${test.name}`, field: 'spec.env' };
      throw new ConfigError(error.problems.map(({ message }) => ({ ...place, message })));
    }
  });
}
