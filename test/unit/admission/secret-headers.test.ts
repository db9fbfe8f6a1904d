import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { findWarnings } from '../../../src/policy/warnings.js';
import { configText } from '../../support/resources.js';
import { load as loadText, mistakesIn } from '../config/helpers.js';
import { chainOf, load, open, policy } from './support.js';

const fromSecret = (name: string, more: object = {}) => ({
  upstreamHeaders: { setFromSecret: { [name]: { env: 'SECRET', ...more } } },
});
const TEXT = configText(open('a', fromSecret('x-key')));

describe('setFromSecret', () => {
  it('keeps the secret out of CEL and out of the decision', async () => {
    const echo = policy('b', { upstreamHeaders: { set: { 'x-seen': "request.headers['x-key']" } } });
    const { check } = chainOf([open('a', fromSecret('X-Key')), echo]);
    const decision = await check('/', { headers: { 'x-key': 'own' } });
    expect(decision.upstream).toEqual({ 'x-key': '[redacted]', 'x-seen': 'own' });
    const secret = new Map(decision.revealUpstreamHeaders()).get('x-key')!;
    expect(secret.length).toBeGreaterThan(30);
    expect(inspect(decision, { depth: 8, showHidden: true })).not.toContain(secret);
    expect(decision.removedHeaders).toContain('x_key');
    expect(decision.removedHeaders).not.toContain('x-key');
  });

  it('gives a header to the first policy by name, whichever way it sets it', async () => {
    const plain = { upstreamHeaders: { set: { 'x-key': "'plain'" }, remove: ['x-key'] } };
    const sent = async (a: object, b: object) =>
      (await chainOf([open('a', a), policy('b', b)]).check()).revealUpstreamHeaders();
    expect(await sent(plain, fromSecret('x-key'))).toEqual([['x-key', 'plain']]);
    expect(await sent(fromSecret('x-key', { prefix: 'k ' }), plain)).toEqual([['x-key', expect.stringMatching(/^k /)]]);
  });

  it('touches neither other routes, nor a denial, nor respond', async () => {
    const { check } = chainOf([
      open('a', { match: [{ paths: ['/llm/*'] }], ...fromSecret('x-key') }),
      open('b', { validations: [{ expression: "request.path != '/llm/no'" }] }),
      policy('c', { match: [{ paths: ['/llm/usage'] }], respond: {} }),
    ]);
    for (const path of ['/other', '/llm/no', '/llm/usage']) {
      const decision = await check(path, { headers: { 'x-key': 'own' } });
      expect([decision.revealUpstreamHeaders(), decision.removedHeaders]).toEqual([[], []]);
    }
  });

  it.each(['sk-1%+/=', 'sk-1%+/=\n', '\ufeffsk-1%+/=\r\n', ' sk-1%+/= \t\n\n'])('sends %j unescaped', (content) => {
    const { policies } = loadText(TEXT, () => Buffer.from(content));
    expect(policies[0]!.secretHeaders.get('x-key')!.reveal()).toBe('sk-1%+/=');
  });

  it.each([
    ['several lines', 'hush\nhush'],
    ['printable ASCII', 'hush\0'],
    ['printable ASCII', 'hushé'],
    ['longer than 8 KB', 'hush'.repeat(2049)],
    ['empty', ' \n'],
  ])('refuses a secret without quoting it: %s', (cause, content) => {
    const mistakes = mistakesIn(TEXT, () => Buffer.from(content));
    expect(mistakes).toEqual([expect.stringContaining(cause)]);
    expect(mistakes[0]).not.toContain('hush');
  });

  it.each([
    [fromSecret('host'), /cannot change/],
    [fromSecret('x-key', { file: 'key' }), /exactly one of/],
    [fromSecret('x-key', { env: 'UNSET' }), /UNSET is not set/],
    [fromSecret('x-key', { prefix: 'a\r\nb: ' }), /printable ASCII/],
    [{ upstreamHeaders: { ...fromSecret('x-key').upstreamHeaders, set: { 'X-Key': '1' } } }, /also under set/],
  ])('refuses %j at load', (spec, message) => {
    expect(() => load([open('a', spec)])).toThrow(message);
  });

  it('does not quote a key that was pasted in place of a source', () => {
    const mistakes = mistakesIn(configText(open('a', { upstreamHeaders: { setFromSecret: { 'x-key': 'sk-hush' } } })));
    expect(mistakes).toHaveLength(1);
    expect(mistakes[0]).not.toContain('hush');
  });

  it('warns of a scheme without its space', () => {
    const [warning] = findWarnings(load([open('a', fromSecret('authorization', { prefix: 'Bearer' }))]));
    expect(warning?.message).toContain("write 'Bearer '");
  });
});
