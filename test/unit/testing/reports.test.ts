import { expect, test } from 'vitest';
import { parseDocuments } from '../../../src/config/yaml/parse.js';
import { runTest } from '../../../src/testing/run-test.js';
import { loadSuite } from '../../../src/testing/suite.js';

/** A Test in which a call reserves 100 of 1,000, and a free one then expects `charge` to be used. */
function suiteOf(settle: string, response: string, charge = 0) {
  const text = `
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata: {name: api}
spec:
  authenticators: [anonymous]
  quota:
    cost: "request.path == '/free' ? 0 : 100"
    limits: [{name: units, limit: 1000, window: 1d, key: "'all'", settle: "${settle}"}]
---
apiVersion: tollgate.dev/v1
kind: Test
metadata: {name: settles}
spec:
  steps:
    - {request: {path: /}, response: ${response}}
    - {request: {path: /free}, expect: {headers: {x-ratelimit-remaining: ${1000 - charge}}}}
`;
  return loadSuite(parseDocuments(text, 'policy.yaml'), {});
}

test.each([
  ['response.usage.total', '{usage: {input: 3, output: 4}}', 7],
  ['response.usage.total', '{usage: {input: 3}, interrupted: true}', 3],
  ['response.code - 200', '{usage: {input: 3}, interrupted: true}', 100],
  ['has(response.usage) ? 1 : 2', '{}', 2],
  ['response.usage.total', '{}', 100],
  ['has(response.grpcStatus) ? response.grpcStatus + 1 : 9', '{grpcStatus: 0}', 1],
  ['has(response.grpcStatus) ? response.grpcStatus + 1 : 9', '{}', 9],
  ["int(response.trailers['x-cost'])", '{trailers: {X-Cost: 12}}', 12],
  ["response.metadata['a.b'].weight * 2", '{metadata: {a.b: {weight: 4}}}', 8],
])('%s, for the response %s, charges %d', async (settle, response, charge) => {
  expect((await runTest(suiteOf(settle, response, charge)[0]!)).failure).toBeUndefined();
});

test.each([
  ['response.usage.prompt_tokens', '{}', 'its fields are input, cachedInput, output, total, model'],
  ["int(response.trailers['X-Cost'])", '{}', 'lower case'],
  ['cost', '{usage: {input: 1, cachedInput: 2}}', 'cannot be more than input'],
])('%s, with the response %s, is refused at load', (settle, response, message) => {
  expect(() => suiteOf(settle, response)).toThrow(message);
});
