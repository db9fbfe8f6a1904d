import { Ajv, type ValidateFunction } from 'ajv';
import { beforeAll, describe, expect, it } from 'vitest';
import { readConfigFiles } from '../../../src/config/read-files.js';
import { mistakesIn } from '../../unit/config/helpers.js';
import { configText, repoPath, resource, runCli } from '../../support/index.js';

const plan = (limit: object) => resource('Plan', 'free', { limits: [{ name: 'a', limit: 5, window: '1m', ...limit }] });
const jwt = (fields: object) =>
  resource('Authenticator', 'sso', { jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'A' }] }, ...fields } });

describe('tollgate schema', () => {
  let fits: ValidateFunction;
  const faultsOf = (value: unknown) => (fits(value) ? [] : fits.errors!.map(({ instancePath }) => instancePath));
  beforeAll(async () => {
    const { code, stdout, stderr } = await runCli(['schema']);
    expect([code, stderr]).toEqual([0, '']);
    const ajv = new Ajv({ allErrors: true, allowUnionTypes: true, formats: { 'date-time': true } });
    fits = ajv.compile(JSON.parse(stdout));
  });

  it('accepts the starter and the examples', () => {
    const folders = ['src/config/starter', 'examples'].map((path) => repoPath(path));
    const { documents } = readConfigFiles(folders);
    expect(documents.length).toBeGreaterThan(50);
    for (const { value, locate } of documents) expect(faultsOf(value), JSON.stringify(locate([]))).toEqual([]);
  });

  it.each([
    ['an empty document', null],
    ['a list', [plan({ window: '1h30m', cost: 2, when: true })]],
    [
      'a Kubernetes List',
      { apiVersion: 'v1', kind: 'List', items: [plan({ algorithm: 'FixedWindow', window: 'day' })] },
    ],
    ['a JSON file that names its schema', { $schema: '.tollgate.schema.json', ...jwt({ clockSkew: '0s' }) }],
  ])('accepts %s, as the loader does', (_, value) => {
    expect(faultsOf(value)).toEqual([]);
    expect(mistakesIn(JSON.stringify(value))).toEqual([]);
  });

  it.each([
    ['/kind', resource('Plans', 'free')],
    ['/apiVersion', { ...plan({}), apiVersion: 'v1' }],
    ['/metadata/name', resource('Plan', 'Free')],
    ['/spec', resource('Plan', 'free', { limts: [] })],
    ['/spec/limits/0/window', plan({ window: 60 })],
    ['/spec/limits/0/window', plan({ window: '1 minute' })],
    ['/spec/limits/0/limit', plan({ limit: '10,000' })],
    ['/spec/limits/0/limit', plan({ limit: -1 })],
    ['/spec/limits/0/algorithm', plan({ algorithm: 'tokenbucket' })],
    ['/spec/since', resource('Consumer', 'acme', { since: '2026-01-15T09:30:00' })],
    ['/spec/jwt/algorithms/0', jwt({ algorithms: ['none'] })],
    ['/spec/jwt/keys', jwt({ keys: { static: [{ env: 'A' }], consumerClaim: 'sub' } })],
    ['/spec/match/0/paths/0', resource('AdmissionPolicy', 'api', { match: [{ paths: ['v1'] }] })],
    ['/items/0/spec/limits/0/window', { apiVersion: 'v1', kind: 'List', items: [plan({ window: 60 })] }],
  ])('refuses a mistake at %s, as the loader does', (path, value) => {
    expect(faultsOf(value)).toContain(path);
    expect(mistakesIn(configText(value))).toHaveLength(1);
  });

  it('checks a Test', () => {
    const test = resource('Test', 'a', { steps: [{ request: { path: '/' }, expect: { code: 'okay' } }] });
    expect(faultsOf(test)).toContain('/spec/steps/0/expect/code');
  });
});
