import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Snapshot } from '../../../src/policy/snapshot.js';
import { KeySets } from '../../../src/authn/keys/key-sets.js';
import { systemClock } from '../../../src/common/clock.js';
import { LayeredMap } from '../../../src/common/layered-map.js';
import { silentLog } from '../../../src/common/log.js';
import { formatProblem } from '../../../src/config/problem.js';
import { withReferences } from '../../../src/config/secrets.js';
import { ClusterCompiler, type LoadedFiles } from '../../../src/kubernetes/cluster-compiler.js';
import { documentOf, type ClusterDocument } from '../../../src/kubernetes/cluster-source.js';
import { runInSlices } from '../../../src/kubernetes/slices.js';
import { resource } from '../../support/index.js';

/** Without a spec it is a deletion. The spec of a Secret is its text, and that of Files their Consumers' specs by name. */
type Edit = readonly [kind: string, name: string, spec: any];

const sha256 = (text: string) => createHash('sha256').update(text).digest('hex');
const keyOf = (text: string, authenticator = 'keys') => ({ authenticator, sha256: sha256(text) });
const secretKeyRef = (name: string) => ({ name, key: 'key' });
const selfSigned = (algorithm: string) => ({ jwt: { algorithms: [algorithm], keys: { consumerClaim: 'sub' } } });

function namespace() {
  const keySets = new KeySets({ clock: systemClock, log: silentLog });
  const documents = new Map<string, ClusterDocument>();
  const secrets = new Map<string, string | undefined>();
  const readReference = ({ name }: { name: string }) =>
    secrets.get(name) ? Buffer.from(secrets.get(name)!) : 'absent';
  const compiler = new ClusterCompiler({ keySets, readReference });
  let files: LoadedFiles = { documents: [], readSecret: () => undefined };
  let clock = 1_000_000;
  const all = () => [
    ...files.documents,
    ...[...documents.values()].sort((a, b) => (a.seniority < b.seniority ? -1 : 1)),
  ];
  return {
    all,
    compileAll: () => new Snapshot(all(), { keySets, readSecret: withReferences(files.readSecret, readReference) }),
    edit(...edits: Edit[]) {
      const changed = new Map<string, ClusterDocument | undefined>();
      const secretNames: string[] = [];
      for (const [kind, name, spec] of edits) {
        const key = `${kind}/${name}`;
        if (kind === 'Secret') {
          secrets.set(name, spec);
          secretNames.push(name);
        } else if (kind === 'Files') {
          const values = Object.entries(spec ?? {}).map(([each, own]) => resource('Consumer', each, own as object));
          const locate = () => ({ file: 'a.yaml' });
          files = { ...files, documents: values.map((value) => ({ value, origin: 'file', locate })) };
        } else {
          const creationTimestamp = documents.get(key)?.metadata.creationTimestamp ?? String(clock++);
          const metadata = { name, uid: name, resourceVersion: '1', creationTimestamp };
          if (spec) documents.set(key, documentOf(kind as any, { metadata, spec }));
          else documents.delete(key);
          changed.set(key, documents.get(key));
        }
      }
      return runInSlices(compiler.update(files, { documents: changed, secretNames }));
    },
  };
}

test('any series of edits gives the consumers and mistakes that compiling everything gives', async () => {
  const oneOf = fc.constantFrom;
  const [names, planNames, keyTexts] = [oneOf('a', 'b', 'c', 'd'), oneOf('free', 'fred'), ['k1', 'k2', 'k3']];
  const authenticator = oneOf('keys', 'keyz');
  const consumer = fc.record(
    {
      id: names,
      plan: planNames,
      since: oneOf('2026-01-01T00:00:00Z', '2026-01-02T00:00:00Z', 'no time'),
      overrides: oneOf(
        [{ name: 'hour', limit: 5 }],
        [{ name: 'hour', limit: 5, burst: 9 }],
        [{ name: 'huor', limit: 5 }],
      ),
      apiKeys: fc.array(
        fc.tuple(oneOf(...keyTexts), authenticator).map((pair) => keyOf(...pair)),
        { maxLength: 2 },
      ),
      signingSecrets: fc.array(fc.record({ authenticator, secretKeyRef: oneOf('s', 't').map(secretKeyRef) }), {
        maxLength: 1,
      }),
    },
    { requiredKeys: [], noNullPrototype: true },
  );
  const monthly = { name: 'month', limit: 1, window: '30d', anchor: 'Consumer' };
  const hourly = [{}, { algorithm: 'TokenBucket' }, { key: "'all'" }, { wrong: 1 }].map((fields) => ({
    limits: [{ name: 'hour', limit: 1, window: '1h', ...fields }],
  }));
  const plans = [{}, ...hourly, { limits: [monthly] }, { expires: { after: '1d', then: 'fred' } }, { wrong: 1 }];
  const authenticators = [
    ...[{ apiKey: {} }, { apiKey: { maxKeysPerConsumer: 1 } }, { apiKey: {}, defaultPlan: 'free' }, { wrong: 1 }],
    ...[selfSigned('HS256'), selfSigned('HS512')],
  ];
  const edit = fc.oneof(
    { weight: 4, arbitrary: fc.tuple(oneOf('Consumer'), names, fc.option(consumer, { nil: undefined })) },
    fc.tuple(oneOf('Plan'), planNames, oneOf<unknown>(...plans, undefined)),
    fc.tuple(oneOf('Authenticator'), authenticator, oneOf<unknown>(...authenticators, undefined)),
    fc.tuple(oneOf('Secret'), oneOf('s', 't'), oneOf('short', 'x'.repeat(40), 'y'.repeat(70), undefined)),
    fc.tuple(oneOf('Files'), oneOf(''), fc.dictionary(names, consumer, { maxKeys: 2 })),
  );
  const aliases = keyTexts.flatMap((text) => ['keys', 'keyz'].map((name) => `${name}:${sha256(text)}`));
  const summary = ({ consumers: { byId, byKey } }: Snapshot) => ({
    sizes: [byId.size, byKey.size],
    byId: [...byId.values()].sort((a, b) => a.id.localeCompare(b.id)),
    byKey: aliases.map((alias) => byKey.get(alias)),
  });

  const bursts = fc.array(fc.array(edit, { minLength: 1, maxLength: 3 }), { minLength: 15, maxLength: 25 });
  const property = fc.asyncProperty(bursts, async (series) => {
    const cluster = namespace();
    const verdicts = new Map();
    let previous: { snapshot: Snapshot; expected: unknown } | undefined;
    for (const burst of series) {
      const { snapshot, problemsByDocument, brokenCount } = await cluster.edit(...burst);
      for (const [document, problems] of problemsByDocument) verdicts.set(document, problems);
      const whole = cluster.compileAll();
      expect(summary(snapshot)).toEqual(summary(whole));
      expect(cluster.all().flatMap((document) => verdicts.get(document).map(formatProblem))).toEqual(
        whole.problems.map(formatProblem),
      );
      expect(brokenCount).toBe(new Set(whole.problems.map(({ document }) => document)).size);
      // A check that is under way still holds the snapshot before.
      if (previous) expect(summary(previous.snapshot)).toEqual(previous.expected);
      previous = { snapshot, expected: summary(whole) };
    }
  });
  await fc.assert(property, { seed: 13, numRuns: 40 });
});

test('an edit compiles only the consumers that it bears on', async () => {
  const cluster = namespace();
  const crowd = Array.from({ length: 1500 }, (_, i): Edit => [
    'Consumer',
    `c${i}`,
    { plan: 'free', apiKeys: [keyOf(`k${i}`)] },
  ]);
  await cluster.edit(
    ...crowd,
    ['Plan', 'free', {}],
    ['Authenticator', 'keys', { apiKey: {} }],
    ['Authenticator', 'apps', selfSigned('HS256')],
    ['Consumer', 'app', { signingSecrets: [{ authenticator: 'apps', secretKeyRef: secretKeyRef('app') }] }],
  );
  const compiledBy = async (edit: Edit) =>
    [...(await cluster.edit(edit)).problemsByDocument.keys()].flatMap(({ value }: any) =>
      value.kind === 'Consumer' ? [value.metadata.name] : [],
    );

  expect(await compiledBy(['Consumer', 'c7', { suspended: true }])).toEqual(['c7']);
  expect(await compiledBy(['Consumer', 'c8', undefined])).toEqual([]);
  expect(await compiledBy(['Secret', 'app', 'x'.repeat(40)])).toEqual(['app']);
  expect(await compiledBy(['Secret', 'unused', 'x'])).toEqual([]);
  expect(await compiledBy(['AdmissionPolicy', 'api', { authenticators: ['keys'] }])).toEqual([]);
  expect(await compiledBy(['Plan', 'free', { limits: [{ name: 'minute', limit: 5, window: '1m' }] }])).toEqual([]);
  expect(await compiledBy(['Plan', 'pro', {}])).toEqual([]);
  expect(await compiledBy(['Authenticator', 'keys', { apiKey: { prefix: 'new_' } }])).toEqual([]);
  expect(await compiledBy(['Plan', 'free', undefined])).toHaveLength(1498);
});

test('editions of a layered map stay as they were, also once their changes are merged', () => {
  const value = { is: 'here' };
  const first = new LayeredMap<object>().with(
    new Map([
      ['gone', value],
      ['kept', value],
    ]),
  );
  const many = Array.from({ length: 2000 }, (_, i) => [`k${i}`, value] as const);
  const second = first.with(new Map<string, object | undefined>([...many, ['gone', undefined]]));
  const third = second.with(
    new Map([
      ['kept', undefined],
      ['never', undefined],
    ]),
  );
  expect(
    [first, second, third].map((map) => [map.size, [...map.values()].length, map.has('gone'), map.has('kept')]),
  ).toEqual([
    [2, 2, true, true],
    [2001, 2001, false, true],
    [2000, 2000, false, false],
  ]);
});

test('long work lets timers run', async () => {
  let hasRun = false;
  setTimeout(() => (hasRun = true), 0);
  function* untilTheTimerHasRun() {
    for (const giveUpAt = performance.now() + 20_000; !hasRun && performance.now() < giveUpAt;) yield;
    return hasRun;
  }
  expect(await runInSlices(untilTheTimerHasRun())).toBe(true);
});

test('an override whose limit is removed is reported, and its Consumer is not refused', async () => {
  const { edit } = namespace();
  const limits = [{ name: 'hour', limit: 1, window: '1h' }];
  const overrides = [{ name: 'hour', limit: 5 }];
  expect((await edit(['Plan', 'free', { limits }], ['Consumer', 'acme', { overrides }])).brokenCount).toBe(0);

  const { snapshot, problemsByDocument } = await edit(['Plan', 'free', {}]);
  expect([...problemsByDocument.values()].flat()).toMatchObject([{ message: 'no limit is named "hour"' }]);
  expect(snapshot.consumers.byId.get('acme')).toMatchObject({ fault: undefined });
  expect((await edit(['Plan', 'free', { limits }])).brokenCount).toBe(0);
});
