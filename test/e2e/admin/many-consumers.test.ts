import { expect, test } from 'vitest';
import { startCrowd } from './many-consumers.js';
import { cli } from './support.js';

test('2,500 consumers import, page and export whole, while checks are served', async () => {
  const { tollgate, growTo } = await startCrowd();
  expect((await growTo(2500)).import.checks).toBeGreaterThan(1);
  const { stdout } = await cli(tollgate, ['consumer', 'list', '--all']);
  expect(stdout.match(/^customer-\d+ +pro +active +1 +1 /gm)).toHaveLength(2500);
});
