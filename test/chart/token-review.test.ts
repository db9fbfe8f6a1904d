import { expect, test } from 'vitest';
import { CHART, find, helm, NAMESPACE, namesOf, podOf, render } from './render.js';

const tokenReview = { enabled: true };
const NAME = `${NAMESPACE}:tollgate:token-review`;

test('by default nothing may review tokens, and no token is mounted', async () => {
  const manifests = await render();
  expect([...namesOf(manifests, 'ClusterRole'), ...namesOf(manifests, 'ClusterRoleBinding')]).toEqual([]);
  expect(podOf(find(manifests, 'Deployment')).spec.automountServiceAccountToken).toBe(false);
});

test('custom resources do not bring the right', async () => {
  expect(namesOf(await render({ customResources: { enabled: true } }), 'ClusterRole')).toEqual([]);
});

test.each([false, true])('tokenReview grants that one right, with custom resources %s', async (enabled) => {
  const manifests = await render({ tokenReview, customResources: { enabled } });
  const role = find(manifests, 'ClusterRole', NAME);
  expect(role.rules).toEqual([
    { apiGroups: ['authentication.k8s.io'], resources: ['tokenreviews'], verbs: ['create'] },
  ]);
  expect(role.metadata.namespace).toBeUndefined();
  expect(find(manifests, 'ClusterRoleBinding', NAME)).toMatchObject({
    roleRef: { kind: 'ClusterRole', name: NAME },
    subjects: [{ kind: 'ServiceAccount', name: 'tollgate', namespace: NAMESPACE }],
  });
  expect(namesOf(manifests, 'RoleBinding')).toEqual(enabled ? ['tollgate'] : []);
  expect(podOf(find(manifests, 'Deployment')).spec.automountServiceAccountToken).toBe(true);
});

test('the right is never given to the default account', async () => {
  const values = { tokenReview, serviceAccount: { create: false } };
  const { code, stderr } = await helm(['install', 'tollgate', CHART, '--dry-run=client'], values);
  expect(stderr).toContain('tokenReview.enabled needs serviceAccount.create');
  expect(code).toBe(1);
});
