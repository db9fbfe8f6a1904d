import { describe, expect, it } from 'vitest';
import { readConfigFiles } from '../../../src/config/read-files.js';
import { localSecrets } from '../../../src/config/secrets.js';
import { tempDir } from '../../support/index.js';
import { joined, mistakesIn, yamlOf } from './helpers.js';
import { RESOURCE_MISTAKES, SYNTAX_MISTAKES } from './mistake-fixtures.js';

const withoutColumn = (message: string) => message.replace(/^([^:]+:\d+):\d+/, '$1');

describe('a mistake is reported once, with file, line, field and cause', () => {
  it.each(RESOURCE_MISTAKES)('%s', (_, text, line, message) => {
    expect(mistakesIn(text).map(withoutColumn)).toEqual([expect.stringContaining(`a.yaml:${line}: ${message}`)]);
  });

  it.each(SYNTAX_MISTAKES)('%s', (_, text, line, message) => {
    expect(mistakesIn(text)).toEqual([expect.stringContaining(message)]);
    expect(mistakesIn(text)[0]).toMatch(new RegExp(`^a.yaml:${line}:`));
  });
});

describe('one run', () => {
  it('reports the mistakes of every file', () => {
    const fixtures = [...RESOURCE_MISTAKES, ...SYNTAX_MISTAKES];
    // Names must differ between files, or each would be a duplicate too.
    const renamed = (text: string, i: number) => text.replace(/(name: |then: )(api|free|acme|sso)\}/g, `$1$2${i}}`);
    const dir = tempDir(Object.fromEntries(fixtures.map(([, text], i) => [`${i}.yaml`, renamed(text, i)])));
    const places = mistakesIn(readConfigFiles([dir])).map((line) => /(\d+\.yaml:\d+)/.exec(line)![1]);
    expect(places.sort()).toEqual(fixtures.map(([, , line], i) => `${i}.yaml:${line}`).sort());
  });

  it('reports fields, expressions and references of one resource together, and goes on after bad YAML', () => {
    const text = joined(
      'a:\n\tb: 1\n',
      yamlOf('AdmissionPolicy', 'api', 'exclud: []', 'authenticators: [sso]', 'validations: [{expression: "1 +"}]'),
    );
    expect(mistakesIn(text).map(withoutColumn)).toEqual([
      expect.stringMatching(/^a.yaml:2: .*indent with spaces/),
      expect.stringMatching(/^a.yaml:8: .*spec.exclud: unknown field/),
      expect.stringMatching(/^a.yaml:9: .*no Authenticator is named "sso"/),
      expect.stringMatching(/^a.yaml:10: .*not valid CEL/),
    ]);
  });

  it.each([
    ['a tab', yamlOf('Plan', 'free', 'limits: []').replace('  limits', '\tlimits'), 'indent with spaces'],
    ['a misspelt kind', yamlOf('plan', 'free'), 'did you mean "Plan"?'],
  ])('does not also report the references to a resource with %s', (_, plan, cause) => {
    expect(mistakesIn(joined(plan, yamlOf('Consumer', 'acme', 'plan: free')))).toEqual([
      expect.stringContaining(cause),
    ]);
  });

  it('leaves alone the typography of messages, quoted text and comments', () => {
    const messages = ['Il faut d’abord “write”\u00a0!', '“write” is needed', '"“no”\u00a0" #\u00a0'];
    const rules = messages.flatMap((message) => ["- expression: request.path != '\u00a0’'", `  message: ${message}`]);
    expect(mistakesIn(yamlOf('AdmissionPolicy', 'api', 'validations:', ...rules))).toEqual([]);
  });

  it('finds the line inside a List', () => {
    const item = (name: string, spec: string) =>
      `- {apiVersion: tollgate.dev/v1, kind: Plan, metadata: {name: ${name}},\n   spec: ${spec}}\n`;
    const text = `apiVersion: v1\nkind: List\nitems:\n${item('a', '{}')}${item('b', '{limts: []}')}`;
    expect(mistakesIn(text)).toEqual([expect.stringMatching(/^a.yaml:7:11: Plan\/b: spec.limts/)]);
  });

  it('names a path that does not exist', () => {
    const path = `${tempDir()}/gone.yaml`;
    expect(mistakesIn(readConfigFiles([path]))).toEqual([`${path}: no such file or folder`]);
  });
});

describe('secrets', () => {
  const withKey = (key: string) =>
    yamlOf('Authenticator', 'sso', 'jwt:', '  algorithms: [HS256]', `  keys: {static: [${key}]}`);
  const readSecret = localSecrets({ SHORT: 'hunter2', EMPTY: '' });

  it.each([
    ['{env: UNSET}', 'the variable UNSET is not set'],
    ['{env: EMPTY}', 'the variable EMPTY is empty'],
    ['{env: SHORT}', 'the secret has 7 bytes and HS256 needs 32; use a longer one, or set allowShort: true'],
    ['{env: SHORT, encoding: hex}', 'the secret is not valid hex'],
  ])('%s is refused, without its value', (key, message) => {
    expect(mistakesIn(withKey(key), readSecret)).toEqual([
      `a.yaml:7:21: Authenticator/sso: spec.jwt.keys.static[0]: ${message}`,
    ]);
  });

  it('may be short where the key says so', () => {
    expect(mistakesIn(withKey('{env: SHORT, allowShort: true}'), readSecret)).toEqual([]);
  });

  it('that were pasted into a resource are not repeated', () => {
    const mistakes = mistakesIn(withKey('{value: hunter2}'));
    expect(mistakes).toContainEqual(expect.stringContaining('static[0].value: unknown field'));
    expect(mistakes.join()).not.toContain('hunter2');
  });
});
