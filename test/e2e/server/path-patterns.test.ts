import { beforeAll, expect, test } from 'vitest';
import { configDir, resource, runCli, startStack } from '../../support/index.js';

const route = (name: string, entry: object, value = `'${name}'`) =>
  resource('AdmissionPolicy', name, {
    match: [entry],
    authenticators: ['anonymous'],
    upstreamHeaders: { set: { 'x-matched': value } },
  });
const config = [
  route('models', { paths: ['/models/{model}:generateContent'] }, 'request.params.model'),
  route('video', { paths: ['/video/**/*.m4s'] }),
  route('regions', { hosts: ['api-*.example.com'], paths: ['/status'] }),
  route('projects', { paths: ['/projects/{id}'], encodedSlashes: 'Data' }, 'request.params.id'),
  route('users', { paths: ['/users/{id}'] }),
];

let stack: Awaited<ReturnType<typeof startStack>>;
beforeAll(async () => {
  stack = await startStack({ config });
});

test.each([
  ['a.test', '/models/gemini-2.5:generateContent', 'gemini-2.5'],
  ['a.test', '/video/show/hd/17.m4s', 'video'],
  ['api-eu.example.com', '/status', 'regions'],
  ['a.test', '/projects/group%2Fproject', 'group/project'],
])('%s%s reaches the upstream as it was sent', async (host, path, matched) => {
  const { json } = await stack.request(path, { headers: { host } });
  expect(json).toMatchObject({ path, headers: { 'x-matched': [matched] } });
});

test.each([
  ['a.test', '/models/gemini:countTokens', 403],
  ['a.test', '/models/gemini:GenerateContent', 400],
  ['a.test', '/video/show/key.bin', 403],
  ['a.test', '/video/show/key.bin;.m4s', 400],
  ['api-eu.other.example.com', '/status', 403],
  ['a.test', '/projects/group/project', 403],
  ['a.test', '/projects/group%2F..%2Fproject', 400],
  ['a.test', '/users/a%2Fb', 400],
])('%s%s gets %i', async (host, path, status) => {
  expect((await stack.request(path, { headers: { host } })).status).toBe(status);
});

test.each([
  ['/models/gemini:generateContent', '✓ models: matches; model = gemini'],
  ['http://api-eu.example.com/status', '✓ regions: matches'],
  ['/projects/group%2Fproject', '✓ projects: matches; id = group/project'],
  ['/users/a%2Fb', 'policy/users does not match in some readings: servers differ on %2F'],
])('explain %s says "%s"', async (url, line) => {
  const { stdout } = await runCli(['explain', '--config', configDir(config), url], { env: { NO_COLOR: '1' } });
  expect(stdout).toContain(line);
});
