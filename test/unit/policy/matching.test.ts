import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readPath } from '../../../src/http/path.js';
import { matchPolicy } from '../../../src/policy/policy-index.js';
import { Request } from '../../../src/http/request.js';
import { Denial } from '../../../src/common/denial.js';
import { chainOf, load, open, policy, rawRequest } from '../admission/support.js';

const seeded = { seed: 3, numRuns: 300 };

describe('a match entry', () => {
  test.each([
    ['api.example.com', 'API.Example.com:8443', true],
    ['api.example.com', 'api.example.com.', true],
    ['API.example.com.', 'api.example.com.:80', true],
    ['api.example.com', 'xapi.example.com', false],
    ['*.example.com', 'a.b.example.com', true],
    ['*.example.com', 'example.com', false],
    ['*.example.com', 'badexample.com', false],
    ['[::1]', '[::1]:8080', true],
    ['*', '', true],
  ])('host %s against %s: %s', async (pattern, host, matches) => {
    const { check } = chainOf([open('p', { match: [{ hosts: [pattern] }] })]);
    expect((await check('/', { host })).code).toBe(matches ? 'ok' : 'no_policy');
  });

  test.each([
    ['/', '/', {}],
    ['/', '/a', undefined],
    ['/a', '/a/?x=/b', {}],
    ['/a/', '/a', {}],
    ['/a', '/ab', undefined],
    ['/a', '/%61', {}],
    ['/a', '/%2561', undefined],
    ['/café', '/caf%C3%A9', {}],
    ['/a/*', '/a', undefined],
    ['/a/*', '/a/b/c', undefined],
    ['/a/**', '/a', {}],
    ['/**/z', '/a/z/b/z', {}],
    ['/**/z', '/a/z/b', undefined],
    ['/t/{id}/**', '/t/Acme%20Inc/x', { id: 'Acme Inc' }],
    ['/**/{last}/end', '/a/b/c/end', { last: 'c' }],
  ])('path %s against %s gives %j', async (pattern, path, params) => {
    const { check } = chainOf([open('p', { match: [{ paths: [pattern] }], respond: { json: 'request.params' } })]);
    const { code, body } = await check(path);
    expect(code === 'ok' ? JSON.parse(body) : code).toEqual(params ?? 'no_policy');
  });

  test.each([
    ['GET', '/a', 'ok'],
    ['HEAD', '/a', 'ok'],
    ['get', '/a', 'ok'],
    ['POST', '/a', 'no_policy'],
    ['POST', '/b', 'ok'],
    ['GET', '/b/health', 'no_policy'],
    ['POST', '/b/health', 'ok'],
  ])('%s %s is %s', async (method, path, code) => {
    const match = [{ paths: ['/a'], methods: ['GET'] }, { paths: ['/b/**'] }];
    const { check } = chainOf([open('p', { match, exclude: [{ paths: ['/b/health'], methods: ['GET'] }] })]);
    expect((await check(path, { method })).code).toBe(code);
  });

  test.each(['/a/../b', '/a%2Fb', '/a;v=1', '/%zz', '/{x}/{x}'])('the pattern %s does not load', (pattern) => {
    expect(() => load([open('p', { match: [{ paths: [pattern] }] })])).toThrow('spec.match[0].paths[0]');
  });
});

describe('readings of a path', () => {
  const { check } = chainOf([
    open('all'),
    policy('admin', { match: [{ paths: ['/admin/**'] }] }),
    policy('tenant', { match: [{ paths: ['/t/{id}/**'] }] }),
    policy('private', { match: [{ paths: ['/p/**'] }], exclude: [{ paths: ['/p/open'] }] }),
  ]);

  const dots = ['.', '..', '%2e', '%2E%2e', '.%2E', '%252e%252e'];
  const around = [
    ['/', ''],
    ['/', '/x'],
    ['/', ';x/y'],
    ['/', '%3Bx'],
    ['%2f', '%2Fx'],
    ['\\', '\\x'],
    ['%5c', '%5Cx'],
    ['%252f', '?q'],
  ];
  test.each(dots.flatMap((dot) => around.map(([before, after]) => `/a${before}${dot}${after}`)))(
    '%s is refused',
    async (path) => {
      expect(await check(path)).toMatchObject({ status: 400, code: 'ambiguous_path' });
    },
  );

  test.each([
    ...[
      '//admin',
      '/admin%2Fx',
      '/admin%2fx',
      '/admin\\x',
      '/admin%5Cx',
      '/\\admin',
      '/%2Fadmin',
      '/admin;x',
      '/admin%3Bx',
    ],
    ...[
      '/;x/admin',
      '/Admin',
      '/ADMIN/x',
      '/adm%C4%B1n',
      '/t/a%2Fb',
      '/t/a;b',
      '/t//a',
      '/p/OPEN',
      '/p/open;x',
      '/x#/admin',
    ],
  ])('%s is refused, since servers differ on its policies', async (path) => {
    expect((await check(path)).code).toBe('ambiguous_path');
  });

  test.each([
    ['/files/a%2Fb', ['all']],
    ['/files//A;v=1\\b', ['all']],
    ['/.well-known/a..b/...', ['all']],
    ['/x?next=/../admin', ['all']],
    ['/admin/a%2Fb//C;d', ['admin', 'all']],
    ['/t/Acme/x%2Fy', ['all', 'tenant']],
    ['/p/open/', ['all']],
  ])('%s passes, since every reading gives %j', async (path, names) => {
    expect(await check(path)).toMatchObject({ code: 'ok', names });
  });

  test.each([
    ['no path', '', {}],
    ['an asterisk', '*', {}],
    ['a cut escape', '/a%2', {}],
    ['overlong UTF-8', '/%c0%ae', {}],
    ['a NUL', '/a%00', {}],
    ['a long path', `/${'a'.repeat(8192)}`, {}],
    ['many segments', '/a'.repeat(257), {}],
    ['a long query', `/?${'a'.repeat(65_536)}`, {}],
    ['no method', '/', { method: '' }],
    ['a user in the host', '/', { host: 'a@b' }],
    ['two final dots', '/', { host: 'example.com..' }],
  ])('a request with %s is invalid', async (_, path, call) => {
    expect(await check(path, call)).toMatchObject({ status: 400, code: 'invalid_request' });
  });

  const piece = fc.constantFrom(
    '/',
    '/',
    'admin',
    'Admin',
    'x',
    '.',
    '%2e',
    '%2F',
    '\\',
    '%5c',
    ';',
    '%3b',
    '%',
    '%25',
  );
  const paths = fc.array(piece, { maxLength: 7 }).map((pieces) => `/${pieces.join('')}`);

  test('no admitted reading holds a dot segment', () => {
    fc.assert(
      fc.property(paths, (raw) => {
        const path = readPath(raw);
        const segments = path instanceof Denial ? [] : path.interpretations.flatMap((each) => each.segments);
        expect(segments.filter((segment) => segment === '.' || segment === '..')).toEqual([]);
      }),
      { ...seeded, numRuns: 3000 },
    );
  });

  test('a path that a lenient server takes for /admin never passes without that policy', async () => {
    const leniently = (path: string) =>
      decodeURIComponent(path)
        .toLowerCase()
        .split(/[/\\]/)
        .map((segment) => segment.split(';')[0])
        .filter(Boolean);
    await fc.assert(
      fc.asyncProperty(paths, async (path) => {
        const { code, names } = await check(path);
        if (code === 'ok') expect(names.includes('admin')).toBe(leniently(path)[0] === 'admin');
        else expect(['ambiguous_path', 'invalid_request']).toContain(code);
      }),
      { ...seeded, numRuns: 3000 },
    );
  });
});

test('the index finds what trying every policy finds', () => {
  const some = <T>(item: fc.Arbitrary<T>) => fc.array(item, { minLength: 1, maxLength: 2 });
  const pathOf = (...parts: string[]) =>
    fc.array(fc.constantFrom(...parts), { maxLength: 3 }).map((each) => `/${each.join('/')}`);
  const entry = fc.record(
    {
      hosts: some(fc.constantFrom('*', 'a.com', '*.a.com', 'x.a.com', '*.com', 'x*.a.com', '*.x*.a.com', 'y.*.a.com')),
      paths: some(pathOf('a', 'b', '*', '**', '*.b', 'a*b')),
      methods: some(fc.constantFrom('GET', 'POST')),
    },
    { requiredKeys: [] },
  );
  const specs = fc.array(fc.record({ match: some(entry), exclude: some(entry) }, { requiredKeys: [] }), {
    minLength: 1,
    maxLength: 6,
  });
  const call = fc.record({
    host: fc.constantFrom('a.com', 'x.a.com', 'y.x.a.com', 'b.org'),
    method: fc.constantFrom('GET', 'HEAD', 'POST'),
    target: pathOf('a', 'b', 'c', 'a.b'),
  });
  fc.assert(
    fc.property(specs, fc.array(call, { minLength: 20, maxLength: 20 }), (generated, calls) => {
      const { index, policies } = load(generated.map((spec, i) => policy(`p${i}`, spec)));
      for (const { target, host, method } of calls) {
        const found = index.match(Request.read(rawRequest(target, { host, method }), 0, 0) as Request) as any[];
        const segments = target.split('/').filter(Boolean);
        const expected = policies.filter((each) => matchPolicy(each, { host, method, segments, folded: undefined }));
        expect(found.map((match) => match.policy.name)).toEqual(expected.map(({ name }) => name));
      }
    }),
    { ...seeded, numRuns: 60 },
  );
});
