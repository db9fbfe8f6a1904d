import { describe, expect, it } from 'vitest';
import { skipSecrets } from '../../../src/config/secrets.js';
import { parseDocuments } from '../../../src/config/yaml/parse.js';
import { loadSnapshot } from '../../../src/policy/load.js';
import { findWarnings } from '../../../src/policy/warnings.js';
import { configText, resource } from '../../support/index.js';

function warningsOf(spec: object): string[] {
  const read = parseDocuments(configText([resource('RateLimitDomain', 'edge', spec)]), 'edge.yaml');
  return findWarnings(loadSnapshot(read, { readSecret: skipSecrets })).map(
    ({ field, message }) => `${field}: ${message}`,
  );
}
const ofLimit = (fields: object) => warningsOf({ limits: [{ name: 'a', limit: 1, window: '1m', ...fields }] });
const ofValues = (...values: (string | undefined)[]) =>
  warningsOf({ descriptors: values.map((value) => ({ entries: [{ key: 'app' }, { key: 'path', value }] })) });

describe('the warnings of a RateLimitDomain', () => {
  it.each([
    [
      { key: 'descriptors[0].user' },
      `key: a call that lacks the key "user" is refused; test for it in when, with 'user' in descriptors[0]`,
    ],
    [{ when: "descriptors[0]['a.b'] == 'x'", key: "descriptors[0]['a.b']" }, 'when: a call that lacks the key "a.b"'],
    [{ when: "descriptors.exists(d, d.user == 'x')" }, "with 'user' in d"],
    [
      { when: "'user' in descriptors[1]" },
      'lacks descriptors[1] is refused; test for it in when, with size(descriptors) > 1',
    ],
    [{ when: "'team' in descriptors[0]", key: 'descriptors[0].user' }, 'the key "user"'],
    [{ key: 'descriptors[0].user', action: 'Audit' }, 'is not counted'],
    [{ when: "'n' in descriptors[0] && descriptors[0]['n'] == 1" }, 'can never be equal'],
  ])('include one for %j', (fields, message) => {
    expect(ofLimit(fields)).toEqual([expect.stringContaining(message)]);
  });

  it.each([
    {},
    { when: "'user' in descriptors[0]", key: 'descriptors[0].user' },
    { key: "has(descriptors[0].user) ? descriptors[0].user : ''" },
    { when: "descriptors.size() > 1 && 'user' in descriptors[1]", key: "descriptors[1]['user']" },
    { when: "descriptors.exists(d, 'user' in d && d.user == 'x')" },
  ])('leave %j alone', (fields) => {
    expect(ofLimit(fields)).toEqual([]);
  });

  it('name a rule that a pattern keeps from matching', () => {
    expect(ofValues('/a*', '/ab*')).toEqual([
      'spec.descriptors[1].entries[1]: can never match: path=/a* in another rule takes all its values first',
    ]);
    expect(ofValues(undefined, '*')).toEqual([expect.stringContaining('descriptors[0].entries[1]: can never match')]);
    expect(ofValues('/ab*', '/a*', '/abc', '*.png', undefined)).toEqual([]);
  });

  it('name a replaced rule that does not exist', () => {
    const descriptors = [
      { entries: [{ key: 'a' }], name: 'basic' },
      { entries: [{ key: 'b' }], replaces: ['basic', 'basik'] },
    ];
    expect(warningsOf({ descriptors })).toEqual([
      'spec.descriptors[1].replaces[1]: no rule is named "basik" (did you mean "basic"?)',
    ]);
  });
});
