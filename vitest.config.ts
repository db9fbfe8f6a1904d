import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

// Every worker, and every command that a test starts, would otherwise compile the same libraries again.
process.env.NODE_COMPILE_CACHE ??= fileURLToPath(new URL('node_modules/.cache/node', import.meta.url));

const suite = (name: string, settings: object) => ({ extends: true as const, test: { name, ...settings } });

// These break real processes or share one cluster, so their files take turns.
const oneAtATime = (name: string, folder: string, groupOrder: number) =>
  suite(name, {
    include: [`${folder}/**/*.test.ts`],
    fileParallelism: false,
    sequence: { groupOrder },
    testTimeout: 300_000,
  });

export default defineConfig({
  test: {
    setupFiles: ['test/support/setup.ts'],
    // Tests often wait for other processes, so it takes three to fill two cores.
    maxWorkers: 3,
    experimental: { fsModuleCache: true },
    testTimeout: 120_000,
    // A hook may have to fetch or build a tool.
    hookTimeout: 900_000,
    projects: [
      suite('main', {
        include: ['test/**/*.test.ts'],
        exclude: [
          'test/faults/slow/**',
          'test/scale/**',
          'test/kubernetes-cluster/**',
          'test/browser/**',
          'test/peers/**',
        ],
      }),
      oneAtATime('faults', 'test/faults/slow', 1),
      oneAtATime('scale', 'test/scale', 2),
      oneAtATime('cluster', 'test/kubernetes-cluster', 3),
      oneAtATime('browser', 'test/browser', 4),
      oneAtATime('peers', 'test/peers', 5),
    ],
  },
});
