import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { HEAP_FLAGS } from '../../../cmd/server/heap.js';

test('V8 knows the heap flags that the server sets', () => {
  // Node exits with an error on a flag that it does not know, whereas `setFlagsFromString` only prints one.
  expect(execFileSync(process.execPath, [...HEAP_FLAGS, '-p', '1'], { encoding: 'utf8' })).toBe('1\n');
});
