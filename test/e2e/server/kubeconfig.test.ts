// The Kubernetes client is bundled, so these go through the built command.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { startApiServer } from '../../support/api-server.js';
import { resource, startTollgate, tempDir } from '../../support/index.js';

const fileWith = (text: string) => join(tempDir({ file: text }), 'file');

const USERS = {
  'a token file': (token) => ({ 'token-file': fileWith(token) }),
  'an exec plugin': (token) => ({
    exec: {
      apiVersion: 'client.authentication.k8s.io/v1',
      command: 'sh',
      args: ['-c', 'echo "$ANSWER"'],
      env: [{ name: 'ANSWER', value: JSON.stringify({ kind: 'ExecCredential', status: { token } }) }],
    },
  }),
  'an auth provider that runs a command': (token) => ({
    'auth-provider': {
      name: 'gcp',
      config: {
        'cmd-path': 'cat',
        'cmd-args': fileWith(JSON.stringify({ credential: { token, expiry: '2999-01-01T00:00:00Z' } })),
        'token-key': '{.credential.token}',
        'expiry-key': '{.credential.expiry}',
      },
    },
  }),
};

test.each(Object.entries(USERS))('custom resources are read with the credential of %s', async (_, userWith) => {
  const api = await startApiServer();
  api.apply(resource('AdmissionPolicy', 'api', { authenticators: ['anonymous'] }));
  const kubeconfig = JSON.parse(readFileSync(api.kubeconfig, 'utf8'));
  kubeconfig.users[0].user = userWith(kubeconfig.users[0].user.token);
  const env = { KUBECONFIG: fileWith(stringify(kubeconfig)) };

  const tollgate = await startTollgate({ config: [], env, args: ['--watch-namespace', 'team'] });
  expect((await tollgate.check('/')).allowed).toBe(true);
});
