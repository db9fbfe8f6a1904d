import { expect, test, vi } from 'vitest';
import type { ResourceDocument } from '../../../src/config/document.js';
import { ConfigError } from '../../../src/config/problem.js';
import { readConfigFiles } from '../../../src/config/read-files.js';
import { runTest } from '../../../src/testing/run-test.js';
import { loadSuite } from '../../../src/testing/suite.js';
import { exampleFolder, EXAMPLES } from './catalog.js';
import { mutantsOf } from './mutants.js';

// Allocating caches of a server's size for each of hundreds of mutants would take most of this file's time.
vi.mock('lru-cache', async (importOriginal) => {
  const { LRUCache } = await importOriginal<any>();
  class SmallCache extends LRUCache {
    constructor(options: { max?: number }) {
      super({ ...options, max: options.max && Math.min(options.max, 512) });
    }
  }
  return { LRUCache: SmallCache };
});

const withoutClaims = (authenticator: string, ...indexes: number[]) =>
  indexes.map((index) => `Authenticator/${authenticator} jwt.requiredClaims[${index}]: removed`);

/** The mutants that change no decision, so that no Test could notice them. */
const EQUIVALENT: Record<string, string[]> = {
  // A Test never sees a secret's header. The test through Envoy checks it.
  'llm-tokens': ['env: OPENAI_API_KEYx', 'prefix: removed', 'prefix: Bearer x'].map(
    (change) => `AdmissionPolicy/api upstreamHeaders.setFromSecret.authorization.${change}`,
  ),
  // No other path is admitted at all, and a condition's name only labels it.
  'mcp-server': [
    'AdmissionPolicy/messages match[0].paths: removed',
    'AdmissionPolicy/tool-delete-note matchConditions[0].name: is-a-callx',
    'AdmissionPolicy/tool-delete-note matchConditions[1].name: names-the-toolx',
  ],
  // exp, iat, iss, jti and sub: maxLifetime, issuers, singleUse and consumerClaim require them too.
  'per-app-jwt': withoutClaims('apps', 0, 1, 2, 3, 4),
  // exp and jti: singleUse requires them too.
  'shared-secret-jwt': withoutClaims('access-tokens', 2, 4),
  // The prefix shapes the keys that the admin API issues, which the test through Envoy checks.
  // A history only records, and the test of the guide reads it.
  'subscription-plans': [
    ...['free', 'trial', 'basic', 'premium', 'enterprise'].flatMap((plan) =>
      ['removed', 11, 13].map((change) => `Plan/${plan} limits[1].history: ${change}`),
    ),
    'Authenticator/keys apiKey.prefix: removed',
    'Authenticator/keys apiKey.prefix: tja_x',
  ],
};

/** `suspects` names the Tests that failed last. They go first, since neighbouring mutants break the same thing. */
async function outcomeOf(documents: ResourceDocument[], suspects: string[]) {
  try {
    const suite = loadSuite({ documents, problems: [] }, {});
    for (const testCase of suite.sort((a, b) => suspects.lastIndexOf(b.name) - suspects.lastIndexOf(a.name))) {
      if (!(await runTest(testCase)).failure) continue;
      suspects.push(testCase.name);
      return 'fails';
    }
    return 'passes';
  } catch (error) {
    if (error instanceof ConfigError) return 'does not load';
    throw error;
  }
}

test.each(EXAMPLES)('breaking any limit or rule of %s makes its suite fail', async (example) => {
  const { documents } = readConfigFiles([exampleFolder(example)]);
  const suspects: string[] = [];
  expect(await outcomeOf(documents, suspects)).toBe('passes');

  const names = { passes: [] as string[], fails: [] as string[], 'does not load': [] as string[] };
  for (const mutant of mutantsOf(documents)) names[await outcomeOf(mutant.documents, suspects)].push(mutant.name);
  expect(names.passes).toEqual(EQUIVALENT[example] ?? []);
  // Otherwise the loader would be doing the suite's work.
  expect(names.fails.length).toBeGreaterThan(names['does not load'].length);
});
