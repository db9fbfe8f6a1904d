import { readdirSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { findBinary, repoPath, run } from '../support/index.js';

// Building actionlint can take longer than a test may.
beforeAll(() => findBinary('actionlint'));

test('the workflows pass actionlint', async () => {
  const files = readdirSync(repoPath('.github/workflows')).map((name) => `.github/workflows/${name}`);
  expect(files).toContain('.github/workflows/release.yaml');
  const result = await run(await findBinary('actionlint'), files, { cwd: repoPath() });
  expect(result).toEqual({ code: 0, stdout: '', stderr: '' });
});
