import { defineConfig } from 'vitest/config';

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
    maxWorkers: 2,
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
