import { isDeepStrictEqual } from 'node:util';
import { expect, test } from 'vitest';
import { parseDocuments } from '../../src/config/yaml/parse.js';
import { find, render } from './render.js';

const SCALARS = `NO no y N On off yes oN tRUE true Norway 0123 -0123 089 00 007 0_1 0_8 1_000 _1 1_ 0b101 -0b1 0b-1 0b2
  0o17 0O17 -0o17 0x1F 0X1F -0x1F 0x_1 1_0.5 .5 ._5 .5_0 1. 1e3 1_0e3 0123.5 1:30 2026-01-15 2026-01-15T09:30:00Z 1.10
  1.2.3 1e999 0xFFFFFFFFFFFFFFFFFF 3.14159265358979 1e6 1e-7 -_1 10m`.split(/\s+/);

const ATTRIBUTES = [
  ...SCALARS.flatMap((scalar) => [`{a: ${scalar}}`, `{a: "${scalar}"}`, `{${scalar}: a}`]),
  '{a: !!str NO}',
  '{a: !!int "0123"}',
  '{a: 1, <<: {a: 2}}',
  '{a: 1, <<: [{b: 1}, {<<: {a: 2}}]}',
  '{a: 1, <<: {b: 2}}',
  '{<<: {a: 2}, a: 1}',
  '{<<: {a: 2}, <<: {a: 1}}',
  '{<<: [{a: 2}, {a: 1}]}',
  '{a: "b\u0085c"}',
  '{a: "b \u2028 c"}',
  String.raw`{a: "b\u0085c"}`,
];

test('a difference is named for just those values that Helm reads otherwise', async () => {
  const list = ATTRIBUTES.map(
    (attributes, i) =>
      `- {apiVersion: tollgate.dev/v1, kind: Consumer, metadata: {name: c${i}}, spec: {attributes: ${attributes}}}\n`,
  ).join('');
  const fromHelm = JSON.parse(find(await render(`config:\n${list}`), 'ConfigMap').data['config.yaml']);
  const { documents } = parseDocuments(list, 'a.yaml');
  const differing = ATTRIBUTES.filter((_, i) => !isDeepStrictEqual(documents[i]!.value, fromHelm[i]));
  expect(differing).toEqual(expect.arrayContaining(['{a: NO}', '{a: 0123}', '{y: a}', '{a: 1, <<: {a: 2}}']));
  // Whether such a name survives depends on its digits, so each long one is named.
  const cautious = ['{1e3: a}'];
  expect(ATTRIBUTES.filter((each, i) => documents[i]!.differences && !cautious.includes(each))).toEqual(differing);
});
