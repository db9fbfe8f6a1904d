import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import {
  configText,
  eventually,
  resource,
  startTollgate,
  tempDir,
  writeFiles,
  type Tollgate,
} from '../../support/index.js';

const saying = (text: string, extra = {}) =>
  configText(
    resource('AdmissionPolicy', 'api', {
      authenticators: ['anonymous'],
      quota: { cost: "request.path == '/spend' ? 1 : 0", limits: [{ name: 'hour', limit: 10, window: '1h' }] },
      respond: { text: `'${text}'` },
      ...extra,
    }),
  );

const folder = tempDir();
let tollgate: Tollgate;

/** As the kubelet updates a ConfigMap: a new hidden folder, then one link replaced by a rename. */
function swapTo(version: string): void {
  writeFiles(folder, { [`..${version}/policy.yaml`]: saying(version) });
  symlinkSync(`..${version}`, join(folder, '..data_tmp'));
  renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
}

const says = (text: string) => eventually(async () => expect((await tollgate.check('/')).body).toBe(text));
const lastReload = (value: number) =>
  eventually(async () => expect(await tollgate.metric('tollgate_config_last_reload_successful')).toBe(value));

beforeAll(async () => {
  swapTo('one');
  symlinkSync('..data/policy.yaml', join(folder, 'policy.yaml'));
  tollgate = await startTollgate({ configPath: folder });
});

test('a swap of symbolic links is loaded, each time', async () => {
  await says('one');
  for (const [old, next] of [
    ['one', 'two'],
    ['two', 'six'],
  ] as const) {
    swapTo(next);
    rmSync(join(folder, `..${old}`), { recursive: true });
    await says(next);
  }
});

test('a changed file is loaded, and counters keep what was spent', async () => {
  await tollgate.check('/spend');
  writeFiles(folder, { 'policy.yaml': saying('changed') });
  await says('changed');
  expect((await tollgate.check('/')).headers['x-ratelimit-remaining']).toBe('9');
});

test('SIGHUP loads again, though nothing changed', async () => {
  const loads = () => tollgate.process.stdout.split('configuration loaded').length;
  const before = loads();
  await tollgate.signal('SIGHUP');
  await eventually(() => loads() > before);
  await says('changed');
});

test('a bad change keeps the last good configuration, and shows in the log and a metric', async () => {
  writeFiles(folder, { 'policy.yaml': saying('bad', { validatons: [] }) });
  await lastReload(0);
  expect((await tollgate.check('/')).body).toBe('changed');
  expect(await tollgate.probe('/readyz')).toBe(200);
  const { problems } = await eventually(() => tollgate.logs().find((line) => line.problems) ?? false);
  expect(problems).toEqual([expect.stringMatching(/policy\.yaml:\d+.*did you mean "validations"/)]);

  writeFiles(folder, { 'policy.yaml': saying('mended') });
  await says('mended');
  await lastReload(1);
});
