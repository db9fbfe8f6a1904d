import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { parseSignedJson } from '../../../../src/common/json.js';
import { parseDocuments } from '../../../../src/config/yaml/parse.js';
import { chainOf, open } from '../../admission/support.js';
import { yamlOf } from '../../config/helpers.js';
import { retainedBy } from './retained.js';

const MB = 2 ** 20;
const filler = (length: number) => randomBytes(length / 2).toString('hex');

test('claims beside a 64-bit number take no more than their text', async () => {
  const { bytes } = await retainedBy(() =>
    Array.from({ length: 200 }, () => parseSignedJson(`{"id":9007199254740993,"note":"${filler(4000)}"}`)),
  );
  expect(bytes).toBeLessThan(2 * MB);
});

test('a value from a configuration file does not hold the file', async () => {
  const { bytes } = await retainedBy(() =>
    Array.from({ length: 50 }, (_, i) => {
      const text = `# ${filler(200_000)}\n${yamlOf('Plan', `a-plan-with-a-long-name-${i}`)}`;
      return parseDocuments(text, 'a.yaml').documents[0]!.value;
    }),
  );
  expect(bytes).toBeLessThan(3 * MB);
});

test('a range that came in a request does not hold the header around it', async () => {
  const expression = "cidr(request.headers['x-ranges'].split(',')[0]).containsIP('2001:db8::1')";
  const { check } = chainOf([open('api', { validations: [{ expression }] })]);
  const send = (i: number) => check('/', { headers: { 'x-ranges': `2001:db8::${i}/32,${filler(30_000)}` } });
  await send(0);
  const { bytes } = await retainedBy(async () => {
    for (let i = 1; i <= 300; i++) expect((await send(i)).verdict).toBe('allow');
  });
  expect(bytes).toBeLessThan(3 * MB);
});
