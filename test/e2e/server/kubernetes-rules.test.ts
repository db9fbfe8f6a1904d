import { expect, test } from 'vitest';
import { extAuthzFilter, resource, startStack } from '../../support/index.js';

// These rules are as a ValidatingAdmissionPolicy has them, with `request.json` in place of `object`.
const policy = resource('AdmissionPolicy', 'pods', {
  authenticators: ['anonymous'],
  variables: [{ name: 'containers', expression: 'request.json.spec.containers' }],
  validations: [
    {
      expression: "sets.contains(['registry.example.com'], variables.containers.map(c, c.image.find('^[^/]+')))",
      message: 'unknown registry',
    },
    {
      expression: `cel.bind(most, quantity('1Gi'),
        variables.containers.all(c, !quantity(c.resources.limits.memory).isGreaterThan(most)))`,
      messageExpression: "'too much memory for ' + variables.containers.map(c, c.name).sort().join(', ')",
    },
    {
      expression: `request.json.metadata.annotations.all(name, value,
        !name.endsWith('/webhook') || isURL(value) && url(value).getScheme() == 'https')`,
      message: 'a webhook needs https',
    },
  ],
});

const { request } = await startStack({
  config: [policy],
  envoy: { edit: (config: any) => void (extAuthzFilter(config).with_request_body = { max_request_bytes: 8192 }) },
});

function post({ image = 'registry.example.com/app:1', memory = '1024Mi', webhook = 'https://example.com/hook' }) {
  const containers = ['web', 'cache'].map((name) => ({ name, image, resources: { limits: { memory } } }));
  const json = { metadata: { annotations: { 'example.com/webhook': webhook, team: 'a' } }, spec: { containers } };
  return request('/pods', { method: 'POST', json });
}

test('a pod that keeps the rules reaches the upstream', async () => {
  expect(await post({})).toMatchObject({ status: 200, json: { method: 'POST', path: '/pods' } });
});

test.each([
  [{ image: 'registry.example.com.other.example/app:1' }, 'unknown registry'],
  [{ memory: '1.1G' }, 'too much memory for cache, web'],
  [{ webhook: 'http://example.com/hook' }, 'a webhook needs https'],
  [{ webhook: 'no url' }, 'a webhook needs https'],
])('%j is refused', async (pod, message) => {
  expect(await post(pod)).toMatchObject({ status: 403, body: expect.stringContaining(message) });
});
