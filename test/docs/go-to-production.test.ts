import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { LocalPods } from '../chart/local-pods.js';
import { contentOf, find, podOf, render, secret, selects, type Manifest } from '../chart/render.js';
import { eventually, request, startUpstream, tempDir, writeFiles } from '../support/index.js';
import { blocksOf, readPage, sectionsOf } from './markdown.js';
import { expectShown, inTerminal, stepsOf, type Step } from './transcript.js';

const BLOCKS = blocksOf(readPage('docs/guides/go-to-production.md'));
const textsIn = (language: string) => BLOCKS.filter((block) => block.language === language).map(({ text }) => text);
const [POLICY, VALUES, AUDITED_POLICY, TLS_VALUES, ONLY_ENVOY] = textsIn('yaml');

function scriptWith(text: string): string {
  const script = textsIn('sh').find((each) => each.includes(text));
  if (!script) throw new Error(`The guide has no commands with "${text}"`);
  return script;
}

/** There is no cluster, so a command in a pod runs here, and any command that would change the cluster is printed. */
const CLUSTER_COMMANDS = `
helm() { echo helm "$@"; }
kubectl() {
  case "$*" in
    *' exec '*) while [ "$1" != -- ]; do shift; done; shift; "$@" ;;
    *' logs '*) cat pods.log ;;
    *' get secret '*) printf %s "$ENCODED_KEY" ;;
    *) echo kubectl "$@" ;;
  esac
}`;
const DEPLOY = scriptWith('deploy() {').replace(/^deploy$/m, '');

function reader() {
  const cwd = tempDir({ 'production/policy.yaml': POLICY, 'production/values.yaml': VALUES });
  const env: Record<string, string> = {};
  const type = (script: string) =>
    inTerminal([CLUSTER_COMMANDS, DEPLOY, scriptWith('admin() {'), script].join('\n'), { cwd, env });

  return {
    cwd,
    env,
    type,
    async createSecret() {
      const printed = await type(scriptWith('create secret'));
      const literals = Array.from(printed.matchAll(/--from-literal (\w+)=(\S+)/g), ([, key, value]) => [key, value]);
      return secret(/generic (\S+)/.exec(printed)![1]!, Object.fromEntries(literals));
    },
    /** Renders the files that the guide's `deploy` gives to Helm. */
    async deploy() {
      const [, values, policy] = /^helm upgrade .*--values (\S+) --set-file config=(\S+)/m.exec(await type('deploy'))!;
      // With the default store timeout, a busy machine would look like a Redis outage.
      const args = ['--set-file', `config=${join(cwd, policy!)}`, '--set', 'storeTimeout=2s'];
      return render(readFileSync(join(cwd, values!), 'utf8'), { args });
    },
  };
}

const peersOf = (policy: Manifest, port: string) =>
  policy.spec.ingress
    .filter(({ ports }: Manifest) => ports.some((each: Manifest) => each.port === port))
    .flatMap(({ from }: Manifest) => from)
    .map(({ podSelector, namespaceSelector }: Manifest) =>
      podSelector
        ? podSelector.matchLabels['app.kubernetes.io/component']
        : namespaceSelector.matchLabels['kubernetes.io/metadata.name'],
    );

test('the guide’s values generate no Secret, close the ports, and link each alert to its section', async () => {
  const manifests = await render(VALUES);
  expect(manifests.filter(({ kind }) => kind === 'Secret')).toEqual([]);

  const policy = find(manifests, 'NetworkPolicy');
  expect(['grpc', 'metrics', 'admin'].map((port) => peersOf(policy, port))).toEqual([
    ['envoy', 'test'],
    ['monitoring'],
    [],
  ]);

  const sections = [...sectionsOf(readPage('docs/alerts.md')).keys()];
  const links = sections.map((anchor) => `${parse(VALUES).prometheusRule.runbookBaseUrl}/alerts.md#${anchor}`);
  const rules = find(manifests, 'PrometheusRule').spec.groups.flatMap(({ rules }: Manifest) => rules);
  expect(rules).not.toEqual([]);
  for (const { annotations } of rules) expect(links).toContain(annotations.runbook_url);
});

test('the pods of the guide’s policy and values pass its checks, and print what it shows', async () => {
  const { cwd, env, type, createSecret, deploy } = reader();
  const [secrets, manifests, upstream] = await Promise.all([createSecret(), deploy(), startUpstream()]);
  const pods = new LocalPods([...manifests, secrets], { [parse(VALUES).envoy.upstream]: upstream.port });
  const redis = await pods.startRedis();
  const replicas = await pods.startTollgates();
  await pods.startEnvoy();

  expect(await pods.runTest()).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^401 deny missing_credentials/),
  });
  const [, label, value] = /--selector (\S+)=(\S+)/.exec(scriptWith('logs() {'))!;
  expect(podOf(find(manifests, 'Deployment')).metadata.labels).toHaveProperty([label!], value);

  // Each port forward leads through the Service that it names.
  const forwards = scriptWith('port-forward');
  for (const [, name, local, path] of forwards.matchAll(/^(\w+)=http:\/\/127\.0\.0\.1:(\d+)(\S*)/gm)) {
    const [, service, port = local] = new RegExp(`service/(\\S+) ${local}(?::(\\d+))?`).exec(forwards)!;
    env[name!] = `http://127.0.0.1:${pods.endpoints(service!, Number(port))[0]}${path}`;
  }
  env.TOLLGATE_ADMIN_URL = `http://127.0.0.1:${replicas[0]!.ports.admin}`;
  env.TOLLGATE_ADMIN_TOKEN = contentOf(secrets).token!;
  env.ENCODED_KEY = secrets.data.key;

  async function follow(step: Step) {
    writeFiles(cwd, { 'pods.log': replicas.map(({ process }) => process.stdout).join('') });
    const assigned = /^([A-Z]+)=/.exec(step.command)?.[1];
    expectShown(step, await type(assigned ? `${step.command}; printf %s "$${assigned}" > assigned` : step.command));
    if (assigned) env[assigned] = readFileSync(join(cwd, 'assigned'), 'utf8');
  }

  for (const { language, text } of BLOCKS) {
    if (text.includes('rollout restart statefulset/tollgate-redis')) await redis.restart();
    if (text === AUDITED_POLICY) writeFiles(cwd, { 'production/policy.yaml': POLICY + AUDITED_POLICY });
    if (text === 'deploy\n') pods.apply(...(await deploy()));
    for (const step of language === 'console' ? stepsOf(text) : []) {
      const onlyReads = /^(logs|admin usage) /.test(step.command);
      await (onlyReads ? eventually(() => follow(step)) : follow(step));
    }
  }

  expect(upstream.calls()).toBe(3 + 12 + 1);
  expect(readFileSync(join(cwd, 'encryption.key'), 'utf8')).toBe(contentOf(secrets).key);
});

test('the guide’s network policy admits the chart’s Envoy, and no other of its pods', async () => {
  const { matchLabels } = parse(ONLY_ENVOY).spec.ingress[0].from[0].podSelector;
  const workloads = (await render(VALUES)).filter(({ kind }) => ['Deployment', 'StatefulSet', 'Pod'].includes(kind));
  const admitted = workloads.filter((each) => selects(matchLabels, podOf(each).metadata.labels));
  expect(admitted.map(({ metadata }) => metadata.name)).toEqual(['tollgate-envoy']);
});

test('the guide’s certificates let Envoy and helm test through mutual TLS', async () => {
  const { cwd, type, createSecret } = reader();
  const commands = (await type(scriptWith('openssl req'))).matchAll(/create secret generic (\S+) (.*)/g);
  const certificates = Array.from(commands, ([, name, flags]) => {
    const files = Array.from(flags.matchAll(/--from-file (\S+)=(\S+)/g));
    return secret(name, Object.fromEntries(files.map(([, key, file]) => [key, readFileSync(join(cwd, file), 'utf8')])));
  });
  // The test renders in another namespace than the guide's, so it must name the certificate's host.
  const args = ['--set', 'tls.serverName=tollgate.tollgate.svc,replicaCount=1,storeTimeout=2s'];
  const manifests = await render(VALUES + TLS_VALUES, {
    args: [...args, '--set-file', `config=${cwd}/production/policy.yaml`],
  });
  const upstreams = { [parse(VALUES).envoy.upstream]: (await startUpstream()).port };
  const pods = new LocalPods([...manifests, ...certificates, await createSecret()], upstreams);
  await pods.startRedis();
  await pods.startTollgates();
  await pods.startEnvoy();

  expect(await pods.runTest()).toMatchObject({ code: 0 });
  const [envoy] = pods.endpoints('tollgate-envoy', 80);
  await eventually(async () => expect((await request(envoy, '/orders')).status).toBe(401));
});
