import { beforeAll, describe, expect, test } from 'vitest';
import { contentOf, render, type Manifest } from '../chart/render.js';
import { VALUE_SETS } from '../chart/value-sets.js';
import { resource } from '../support/index.js';
import { freshNamespace, type Namespace } from './support.js';

const RESTRICTED = {
  'pod-security.kubernetes.io/enforce': 'restricted',
  'pod-security.kubernetes.io/warn': 'restricted',
};
const KINDS = 'deploy,sts,svc,cm,secret,sa,role,rolebinding,pdb,hpa,netpol';
const QUIETLY = { code: 0, stderr: '' };

const objectsOf = async (namespace: Namespace): Promise<Manifest[]> =>
  (await namespace.get(KINDS, '--selector', 'app.kubernetes.io/instance=tollgate,helm.sh/chart')).items;
const listed = (objects: Manifest[]) => objects.map(({ kind, metadata }) => `${kind}/${metadata.name}`);

describe('the life of a release', () => {
  let namespace: Namespace;
  let generated: object;
  const secrets = async () => (await objectsOf(namespace)).filter(({ kind }) => kind === 'Secret').map(contentOf);
  const generations = async () =>
    (await namespace.get('deployment/tollgate', 'statefulset/tollgate-redis')).items.map(
      ({ metadata }: Manifest) => metadata.generation,
    );

  beforeAll(async () => {
    namespace = await freshNamespace(RESTRICTED);
  });

  test('it installs with no warning', async () => {
    expect(await namespace.release('tollgate')).toMatchObject(QUIETLY);
    generated = await secrets();
    expect(generated).toEqual([
      { token: expect.any(String) },
      { key: expect.any(String) },
      { password: expect.any(String) },
    ]);
  });

  test('a change to config keeps the secrets, and replaces no pod', async () => {
    const before = await generations();
    const config = [resource('AdmissionPolicy', 'open', { authenticators: ['anonymous'] })];
    expect(await namespace.release('tollgate', { config })).toMatchObject(QUIETLY);
    expect(JSON.parse((await namespace.get('configmap', 'tollgate')).data['config.yaml'])).toEqual(config);
    expect(await secrets()).toEqual(generated);
    expect(await generations()).toEqual(before);
  });

  test('refused values change nothing', async () => {
    const before = listed(await objectsOf(namespace));
    expect(await namespace.release('tollgate', { redis: { enabled: false } })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Several replicas need a shared store'),
    });
    expect(listed(await objectsOf(namespace))).toEqual(before);
  });

  test('it upgrades to other values, and rolls back', async () => {
    expect(await namespace.release('tollgate', VALUE_SETS.production)).toMatchObject(QUIETLY);
    expect(listed(await objectsOf(namespace))).not.toContain('StatefulSet/tollgate-redis');
    expect(await namespace.tryHelm(['rollback', 'tollgate'])).toMatchObject(QUIETLY);
    expect(await secrets()).toEqual(generated);
  });

  test('a key that was rotated in its Secret survives an upgrade and a rollback', async () => {
    const key = `${Buffer.alloc(32, 1).toString('base64')},${Buffer.alloc(32, 2).toString('base64')}`;
    await namespace.kubectl([
      'patch',
      'secret',
      'tollgate-encryption',
      '--patch',
      JSON.stringify({ stringData: { key } }),
    ]);
    expect(await namespace.release('tollgate', { replicaCount: 3 })).toMatchObject(QUIETLY);
    expect(await namespace.tryHelm(['rollback', 'tollgate', '1'])).toMatchObject(QUIETLY);
    generated = await secrets();
    expect(generated).toContainEqual({ key });
  });

  test('an uninstall leaves only the generated secrets, which a new install takes up', async () => {
    expect(await namespace.tryHelm(['uninstall', 'tollgate'])).toMatchObject(QUIETLY);
    expect(listed(await objectsOf(namespace))).toEqual([
      'Secret/tollgate-admin',
      'Secret/tollgate-encryption',
      'Secret/tollgate-redis',
    ]);
    expect(await namespace.release('tollgate')).toMatchObject(QUIETLY);
    expect(await secrets()).toEqual(generated);
  });

  test('this namespace does warn of a pod that is not restricted', async () => {
    const { stderr } = await namespace.release('tollgate', { securityContext: { allowPrivilegeEscalation: true } });
    expect(stderr).toContain('would violate PodSecurity');
  });
});

test.each(Object.entries(VALUE_SETS))('values that install with no warning: %s', async (_, values) => {
  const namespace = await freshNamespace(RESTRICTED);
  // A pod cannot name a class that the cluster lacks.
  const portable = { ...values, priorityClassName: '' };
  expect(await namespace.release('tollgate', portable)).toMatchObject(QUIETLY);

  // Helm does not create the pod of `helm test`, and it passes over a field that the server does not know.
  const manifests = (await render(portable)).map(({ metadata: { namespace: _, ...metadata }, ...rest }) => ({
    ...rest,
    metadata,
  }));
  const input = JSON.stringify({ apiVersion: 'v1', kind: 'List', items: manifests });
  const empty = await freshNamespace(RESTRICTED);
  const strictly = ['create', '--dry-run=server', '--validate=strict', '--filename', '-'];
  expect(await empty.tryKubectl(strictly, { input })).toMatchObject(QUIETLY);
});

test('the Role allows a watch and a status, and no more', async () => {
  const namespace = await freshNamespace(RESTRICTED);
  expect(await namespace.release('tollgate', { customResources: { enabled: true } })).toMatchObject(QUIETLY);
  const may = async (verb: string, group: string, resource: string, subresource = '', where = namespace.name) => {
    const review = {
      apiVersion: 'authorization.k8s.io/v1',
      kind: 'SubjectAccessReview',
      spec: {
        user: `system:serviceaccount:${namespace.name}:tollgate`,
        resourceAttributes: { namespace: where, verb, group, resource, subresource },
      },
    };
    const input = JSON.stringify(review);
    return JSON.parse(await namespace.kubectl(['create', '--filename', '-', '--output', 'json'], { input })).status
      .allowed;
  };
  expect(await may('watch', 'tollgate.dev', 'plans')).toBe(true);
  expect(await may('patch', 'tollgate.dev', 'plans', 'status')).toBe(true);
  expect(await may('list', '', 'secrets')).toBe(true);
  expect(await may('patch', 'tollgate.dev', 'plans')).toBe(false);
  expect(await may('update', '', 'secrets')).toBe(false);
  expect(await may('list', '', 'secrets', '', 'default')).toBe(false);
});
