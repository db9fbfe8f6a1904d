import picocolors from 'picocolors';
import { parseDocuments } from '../../../src/config/yaml/parse.js';
import { formatFailure } from '../../../src/testing/report.js';
import { runTest } from '../../../src/testing/run-test.js';
import { loadSuite } from '../../../src/testing/suite.js';
import { configText, resource } from '../../support/index.js';

export const SECRET = 'a-made-up-secret-of-32-bytes-or-more';
export const ADA = { authenticator: 'sso', claims: { sub: 'ada' } };

export const CONFIG = [
  resource('Authenticator', 'sso', {
    credentials: [{ header: 'authorization', scheme: 'Bearer' }, { query: 'token' }, { cookie: 'session' }],
    jwt: { algorithms: ['HS256'], keys: { static: [{ env: 'SECRET' }] } },
  }),
  resource('Authenticator', 'keys', { apiKey: {} }),
  resource('AdmissionPolicy', 'api', {
    authenticators: ['sso', 'keys', 'anonymous'],
    auditAnnotations: [{ key: 'from', valueExpression: 'source.address' }],
    quota: { limits: [{ name: 'minute', limit: 3, window: '1m', settle: "int(response.headers['x-cost'])" }] },
    upstreamHeaders: { set: { 'x-user': 'identity.id' }, remove: ['cookie'] },
  }),
  resource('AdmissionPolicy', 'info', {
    match: [{ paths: ['/info'] }],
    respond: { json: "{'list': [1, {'a': 2, 'b': 3}], 'text': '1'}" },
  }),
];

export function load(resources: object[], env = {}) {
  return loadSuite(parseDocuments(configText(resources), 'suite.yaml'), env);
}

/** What `tollgate test` would say of a Test's failure, or nothing if it passes. */
export async function failureOf(steps: object[], spec: object = {}, config = CONFIG, env = {}): Promise<string> {
  const [testCase] = load([...config, resource('Test', 'one', { ...spec, steps })], env);
  const { failure } = await runTest(testCase!);
  return failure ? formatFailure(testCase!, failure, picocolors.createColors(false)).join('\n') : '';
}
