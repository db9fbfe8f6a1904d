import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { matchGlob, parseGlob } from '../../../src/policy/glob.js';
import { matchPolicy } from '../../../src/policy/policy-index.js';
import { covers, overlaps } from '../../../src/policy/reach.js';
import { chainOf, load, open, policy } from '../admission/support.js';

const seeded = { seed: 5, numRuns: 3000 };
const joined = (pieces: string[], maxLength: number) =>
  fc.array(fc.constantFrom(...pieces), { maxLength }).map((each) => each.join(''));

test.each([
  ['/models/{model}:generateContent', '/models/gemini-1.5:generateContent', { model: 'gemini-1.5' }],
  ['/models/{model}:generateContent', '/models/a:b%3AgenerateContent/', { model: 'a:b' }],
  ['/models/{model}:generateContent', '/models/:generateContent', 'no_policy'],
  ['/models/{model}:generateContent', '/models/a/b:generateContent', 'no_policy'],
  ['/models/{model}:generateContent', '/models/a:generatecontent', 'ambiguous_path'],
  ['/models/{model}:generateContent', '/models/a:generateContent;x', 'ambiguous_path'],
  ['/video/**/*.m4s', '/video/1.m4s', {}],
  ['/video/**/*.m4s', '/video/a.m4s/HD/.m4s', {}],
  ['/video/**/*.m4s', '/video/1.m4s/key', 'no_policy'],
  ['/video/**/*.m4s', '/video/key?.m4s', 'no_policy'],
  ['/video/**/*.m4s', '/video/key;.m4s', 'ambiguous_path'],
  ['/video/**/*.m4s', '/video/1.M4%C5%BF', 'ambiguous_path'],
  ['/api*/**', '/api', {}],
  ['/api*/**', '/api-v2/a/b', {}],
  ['/v{n}/Items({id})', '/v2/Items(Ab)', { n: '2', id: 'Ab' }],
  ['/a%2A{x}', '/a*b', { x: 'b' }],
  ['/ab*ba', '/aba', 'no_policy'],
  ['/{name}.txt', '/%E1%BA%9E.txt', { name: 'ẞ' }],
  ['/ας{x}', '/ΑΣΒ', 'ambiguous_path'],
  ['/{name}.{ext}', '/Report.pdf', { name: 'Report', ext: 'pdf' }],
  ['/{name}.{ext}', '/a.tar.gz', 'ambiguous_path'],
  ['/{a}x{b}', '/1x2X3', 'ambiguous_path'],
  ['/*-*.gz', '/a-b-c.gz', {}],
])('path %s against %s gives %j', async (pattern, path, expected) => {
  const { check } = chainOf([open('p', { match: [{ paths: [pattern] }], respond: { json: 'request.params' } })]);
  const { code, body } = await check(path);
  expect(code === 'ok' ? JSON.parse(body) : code).toEqual(expected);
});

test.each([
  ['api-*.example.com', 'API-eu.Example.com.:8443', true],
  ['API-*.example.com.', 'api-.example.com', true],
  ['api-*.example.com', 'api-eu.evil.example.com', false],
  ['api-*.example.com', 'x.api-eu.example.com', false],
  ['api-*.example.com', 'api-eu.example.com.evil.test', false],
  ['api.*.example.com', 'api.eu.example.com', true],
  ['api.*.example.com', 'api.example.com', false],
  ['*-api.example.com', 'a.eu-api.example.com', true],
  ['*-api.example.com', 'api.example.com', false],
  ['*.pr-*.example.com', 'a.b.pr-7.example.com', true],
  ['*.pr-*.example.com', 'pr-7.example.com', false],
])('host %s against %s: %s', async (pattern, host, matches) => {
  const { check } = chainOf([open('p', { match: [{ hosts: [pattern] }] })]);
  expect((await check('/', { host })).code).toBe(matches ? 'ok' : 'no_policy');
});

test.each([
  ['paths', '/api*', 'write /api/** for /api and all below it, /api*/** for every path that starts so'],
  ['paths', '/a/{id}/v*/', '/a/{id}/v*/**'],
  ['paths', '*.m4s', 'write /**/*.m4s'],
  ['paths', '*/info', 'write /**/info'],
  ['paths', '/api/.*', 'no regular expression'],
  ['paths', '/api/.*/edit', 'no regular expression'],
  ['paths', '/v[0-9]*/a', 'no regular expression'],
  ['paths', '/a/:rest(*)', 'no regular expression'],
  ['paths', '/files/*path', 'write ** for that'],
  ['paths', '/files/:path*/raw', 'write ** for that'],
  ['paths', '/a/**.js', '/**/*.json'],
  ['paths', '/a/{*}', 'braces hold a name alone'],
  ['paths', '/a/{id:[0-9]+}', 'braces hold a name alone'],
  ['paths', '/a/{x}{y}', 'need text between them'],
  ['paths', '/a/${id}', 'leave it out, or write %24'],
  ['paths', '/a/{rest}+', 'leave it out, or write %2B'],
  ['paths', '/a/{rest}...', 'write ** for that'],
  ['paths', '/{x}/{x}.json', 'uses one {name} twice'],
  ['paths', '/a/{x};v', 'no request can match it'],
  ['hosts', 'api.example.*', 'name each domain'],
  ['hosts', 'api-*', 'name each domain'],
  ['hosts', '*example.com', 'list example.com and *.example.com'],
  ['hosts', '**.example.com', 'at any depth'],
  ['hosts', 'api-.*.example.com', 'write api-*.example.com'],
  ['hosts', '{tenant}.example.com', 'must be a host name'],
])('%s: %s is refused with its cure', (field, pattern, cure) => {
  expect(() => load([open('p', { match: [{ [field]: [pattern] }] })])).toThrow(cure);
});

test('a glob takes what a lazy or a greedy regular expression takes', () => {
  const wildcard = fc.constantFrom('*', '{x}');
  const text = fc.constantFrom('a', 'b', 'ab', 'aa');
  const edge = fc.constantFrom('', 'a', 'ab');
  const source = fc
    .tuple(edge, wildcard, fc.array(fc.tuple(text, wildcard), { maxLength: 3 }), edge)
    .map((parts) => parts.flat(2).join(''));
  fc.assert(
    fc.property(source, joined(['a', 'b'], 9), fc.boolean(), (pattern, subject, greedy) => {
      const lazy = greedy ? '' : '?';
      const expression = new RegExp(`^${pattern.replaceAll('*', `(.*${lazy})`).replaceAll('{x}', `(.+${lazy})`)}$`);
      expect(matchGlob(parseGlob(pattern), subject, greedy)).toEqual(expression.exec(subject)?.slice(1));
    }),
    seeded,
  );
});

test('a path that would make a backtracking matcher run for years is answered', async () => {
  const { check } = chainOf([open('p', { match: [{ paths: [`/**/${'a*'.repeat(40)}b*a/**/z`] }] })]);
  expect((await check(`/${'a'.repeat(8000)}/z`)).code).toBe('no_policy');
});

describe('no spelling escapes a pattern within a segment', () => {
  const { check } = chainOf([
    open('all'),
    policy('model', { match: [{ paths: ['/m/{model}:run'] }] }),
    policy('video', { match: [{ paths: ['/m/**'] }], exclude: [{ paths: ['/m/**/*.ts'] }] }),
  ]);
  const noise = joined(['/', 'x', '%2F', '\\', '%5c', ';', '%3b', '.', ':run', '.ts'], 2);
  const ending = fc.constantFrom(':run', ':Run', '%3Arun', ':r%75n', '.ts', '.TS', '%2ets', '.t%C5%BF');
  const paths = fc
    .tuple(fc.constantFrom('/m/', '/m/', '/m/x', '/M/x', '/m%2Fx', '//m/x', '/m;a/x'), noise, ending, noise)
    .map((parts) => parts.join(''));
  const habits = ['parameters', 'slash', 'backslash', 'merge', 'case'] as const;

  /** Reads a path as a server with these habits would, without any of the code under test. */
  function readAs(server: readonly string[], raw: string): string {
    let path = server.includes('parameters') ? raw.replace(/;[^/]*/g, '') : raw;
    path = path.replace(/%2f/gi, server.includes('slash') ? '/' : '~');
    path = decodeURIComponent(server.includes('backslash') ? path.replace(/\\|%5c/gi, '/') : path);
    if (server.includes('merge')) path = path.replace(/\/+/g, '/');
    return (server.includes('case') ? path.toUpperCase().toLowerCase() : path).replace(/\/$/, '');
  }

  test('whatever the server, an admitted path has the policies of what it serves', async () => {
    const seen = new Set<string>();
    await fc.assert(
      fc.asyncProperty(paths, fc.subarray([...habits]), async (path, server) => {
        const { code, names } = await check(path);
        seen.add(code === 'ok' ? names.join() : code);
        if (code !== 'ok') return;
        const served = readAs(server, path);
        expect(names.includes('model')).toBe(/^\/m\/[^/]+:run$/.test(served));
        expect(names.includes('video')).toBe(/^\/m(\/|$)/.test(served) && !served.endsWith('.ts'));
      }),
      seeded,
    );
    expect([...seen].sort()).toEqual(['all', 'all,model,video', 'all,video', 'ambiguous_path']);
  });
});

test.each([
  [
    'paths',
    ['/a', '/a.b', '/*', '/**', '/*.b', '/{x}.b', '/a*b', '/a{x}', '/a*.b', '/*.c'],
    'a .b a.b ab ac.b x.b a.c a/b',
  ],
  [
    'hosts',
    ['a.t', 'a-b.t', '*.t', 'a*.t', 'a-*.t', '*-b.t', '*.a*.t', 'x.*.t', '*.a.t', 'b*.t'],
    'a.t a-b.t b-b.t x.a.t y.x.a.t x.a-b.t x.b-b.t',
  ],
])('covers and overlaps agree with what %s match', (field, patterns, samples) => {
  const { policies } = load(patterns.map((pattern, i) => open(`p${i}`, { match: [{ [field]: [pattern] }] })));
  const targets = samples
    .split(' ')
    .map((sample) => ({ method: 'GET', host: sample, segments: sample.split('/'), folded: undefined }));
  for (const a of policies) {
    for (const b of policies) {
      const ofB = targets.filter((target) => matchPolicy(b, target));
      const shared = ofB.filter((target) => matchPolicy(a, target));
      expect(overlaps(a, b), `${a.name} overlaps ${b.name}`).toBe(shared.length > 0);
      if (covers(a, b)) expect(shared, `${a.name} covers ${b.name}`).toEqual(ofB);
    }
  }
});
