import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// Their limits of a few seconds must not be spent waiting for a core.
const ALONE = ['test/faults/**/*.test.ts'];

const common = {
  // Loading the sidecar's modules again for each file would take longer than many files' tests.
  isolate: false,
  testTimeout: 120_000,
  hookTimeout: 300_000,
  expect: { poll: { timeout: 20_000, interval: 100 }, requireAssertions: true },
};

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    reporters: ['default', './test/support/totals-reporter.ts'],
    projects: [
      {
        test: {
          ...common,
          name: 'together',
          include: ['test/**/*.test.ts'],
          exclude: ALONE,
          // A suite often waits for its database or for PHP, so one more than the cores keeps them busy.
          maxWorkers: Math.min(availableParallelism() + 1, 4),
          sequence: { groupOrder: 1 },
        },
      },
      { test: { ...common, name: 'alone', include: ALONE, maxWorkers: 1, sequence: { groupOrder: 2 } } },
    ],
  },
});
