import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

// Their limits of a few seconds must not be spent waiting for a core, so each has one to itself.
const ALONE = ['test/faults/**/*.test.ts'];

/** Suites that start WordPress take longest, whatever their size. Begun last, one would leave the other cores idle. */
class SlowestFirst extends BaseSequencer {
  async sort(files) {
    const isQuick = ({ moduleId }) => Number(/\/test\/(api|unit)\//.test(moduleId));
    const groupOf = ({ project }) => project.config.sequence.groupOrder;
    return (await super.sort(files)).sort((a, b) => groupOf(a) - groupOf(b) || isQuick(a) - isQuick(b));
  }
}

const common = {
  // Loading the sidecar's modules again for each file would take longer than many files' tests.
  isolate: false,
  testTimeout: 120_000,
  hookTimeout: 300_000,
  expect: { poll: { timeout: 20_000, interval: 100 }, requireAssertions: true },
};

export default defineConfig({
  test: {
    sequence: { sequencer: SlowestFirst },
    globalSetup: 'test/support/global-setup.ts',
    reporters: ['default', './test/support/totals-reporter.ts'],
    projects: [
      {
        test: {
          ...common,
          name: 'together',
          include: ['test/**/*.test.ts'],
          exclude: ALONE,
          maxWorkers: Math.min(availableParallelism(), 4),
          sequence: { groupOrder: 1 },
        },
      },
      {
        test: {
          ...common,
          name: 'alone',
          include: ALONE,
          maxWorkers: Math.min(availableParallelism(), 2),
          sequence: { groupOrder: 2 },
        },
      },
    ],
  },
});
