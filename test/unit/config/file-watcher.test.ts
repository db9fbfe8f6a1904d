import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { FileWatcher } from '../../../src/config/file-watcher.js';
import { tempDir, writeFiles } from '../../support/files.js';

vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });

function watch() {
  const folder = tempDir({ 'a.yaml': '' });
  const onChange = vi.fn();
  const watcher = new FileWatcher(() => readdirSync(folder).map((name) => join(folder, name)), onChange);
  onTestFinished(() => watcher.stop());
  const changesAfter = (ms: number) => (vi.advanceTimersByTime(ms), onChange.mock.calls.length);
  return { folder, watcher, changesAfter };
}

test('a run of changes is reported once, when it has been still for half a second', () => {
  const { folder, changesAfter } = watch();
  expect(changesAfter(2000)).toBe(0);
  for (const text of ['1', '22', '333']) {
    writeFiles(folder, { 'a.yaml': text });
    expect(changesAfter(500)).toBe(0);
  }
  expect([changesAfter(125), changesAfter(5000)]).toEqual([1, 1]);
});

test('a file that comes or goes is a change', () => {
  const { folder, changesAfter } = watch();
  writeFiles(folder, { 'b.yaml': '' });
  expect(changesAfter(625)).toBe(1);
  rmSync(join(folder, 'a.yaml'));
  expect(changesAfter(625)).toBe(2);
});

test('a file that the configuration names is watched, even while missing, until it is named no more', () => {
  const { watcher, changesAfter } = watch();
  const keys = tempDir();
  watcher.alsoWatch(join(keys, 'key'));
  expect(changesAfter(2000)).toBe(0);
  writeFiles(keys, { key: '1' });
  expect(changesAfter(625)).toBe(1);
  watcher.restart();
  writeFiles(keys, { key: '22' });
  expect(changesAfter(2000)).toBe(1);
});
