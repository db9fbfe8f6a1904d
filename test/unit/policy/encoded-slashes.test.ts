import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chainOf, load, open, policy } from '../admission/support.js';

const asData = (...paths: string[]) => [{ paths, encodedSlashes: 'Data' }];

const { check } = chainOf([
  open('all', { respond: { json: 'null' } }),
  policy('a-project', { match: asData('/p/{id}/**'), respond: { json: 'request.params.id' } }),
  policy('hooks', { match: asData('/p/*/hooks'), exclude: asData('/p/g%2Fopen/**') }),
  policy('keys', { match: [{ paths: ['/p/*/keys'] }] }),
  policy('admin', { match: [{ paths: ['/admin/**'] }] }),
]);

test.each([
  ['/p/g%2Fx', 'g/x', []],
  ['/p/G%2fx%2Fy/files/a%2Fb', 'G/x/y', []],
  ['/p/g%252Fx', 'g%2Fx', []],
  ['/p/g%2Fx/hooks', 'g/x', ['hooks']],
  ['/p/g%2Fhooks', 'g/hooks', []],
  ['/p/g%2Fopen/hooks', 'g/open', []],
])('%s is the project %s', async (path, id, others) => {
  expect(await check(path)).toMatchObject({ body: JSON.stringify(id), names: ['a-project', 'all', ...others] });
});

test.each([
  ['/admin%2Fx', 'policy/admin does not match in some readings: servers differ on %2F'],
  ['/p/g%2Fkeys', 'policy/keys does not match'],
  ['/p/g%2Fx/keys', 'add encodedSlashes: Data'],
  ['/p/g%2Fx;y', 'policy/a-project gets other parameters in some readings: servers differ on ";"'],
  ['/p/g%5Cx', 'backslashes'],
  ['/p/g%2Fx/HOOKS', 'letter case'],
  ['/p/g%2FOpen/hooks', 'letter case'],
])('%s stays ambiguous, and the operator is told why', async (path, reason) => {
  expect((await check(path)).denial).toMatchObject({ code: 'ambiguous_path', reason: expect.stringContaining(reason) });
});

test('a dot segment is refused even in data', async () => {
  expect((await check('/p/g%2F..%2Fx')).code).toBe('ambiguous_path');
});

test.each([undefined, 'Ambiguous'])('with encodedSlashes %s, %%2F is neither taken nor matched', async (value) => {
  const on = (path: string) => [open('p', { match: [{ paths: [path], encodedSlashes: value }] })];
  expect((await chainOf(on('/p/{id}')).check('/p/g%2Fx')).code).toBe('ambiguous_path');
  expect(() => load(on('/p/g%2Fx'))).toThrow('add encodedSlashes: Data');
});

test('no spelling escapes a policy, whether or not it makes the declaration', async () => {
  const separator = fc.constantFrom('/', '/', '/', '/', '%2F', '%2f', '//', '\\', ';x/', '%2F/');
  const word = fc.constantFrom('g', 'x', 'hooks', 'hooks', 'Hooks', 'keys', 'open', 'admin');
  const paths = fc
    .tuple(fc.constantFrom('/p', '/p', '/p', '/admin', '/%70'), fc.array(fc.tuple(separator, word), { maxLength: 3 }))
    .map((parts) => parts.flat(2).join(''));
  const seen = new Set<string>();
  await fc.assert(
    fc.asyncProperty(paths, fc.boolean(), async (path, isLenient) => {
      const { code, names, body } = await check(path);
      if (code !== 'ok') return void expect(code).toBe('ambiguous_path');
      for (const name of names) seen.add(name);
      const read = (raw: string) => {
        const spelling = isLenient
          ? raw
              .toLowerCase()
              .replace(/;[^/]*/g, '')
              .replace(/[/\\]+/g, '/')
          : raw;
        return spelling.split('/').slice(1).map(decodeURIComponent);
      };
      const [root, id, ...rest] = read(path);
      const isProject = root === 'p' && id !== undefined;
      expect(JSON.parse(body)?.toLowerCase()).toBe(isProject ? id.toLowerCase() : undefined);
      expect(names.includes('hooks')).toBe(isProject && rest.join() === 'hooks' && id !== 'g/open');
      // The policies without the declaration hold even if the upstream splits at %2F after all.
      for (const [first, , ...below] of [read(path), read(path.replace(/%2f/gi, '/'))]) {
        expect(names.includes('keys')).toBe(first === 'p' && below.join() === 'keys');
        expect(names.includes('admin')).toBe(first === 'admin');
      }
    }),
    { seed: 7, numRuns: 3000 },
  );
  expect([...seen].sort()).toEqual(['a-project', 'admin', 'all', 'hooks', 'keys']);
});
