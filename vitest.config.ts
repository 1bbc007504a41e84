import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const file = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** Each is a folder of test/ that starts much more than the two servers, and runs with `--mode` and not in `npm test`. */
const LONG_SUITES = ['interop', 'product'];

export default defineConfig(({ mode }) => ({
  resolve: {
    alias: [
      { find: /^keyshed$/, replacement: file('src/index.ts') },
      { find: /^keyshed\/testing$/, replacement: file('src/testing/index.ts') },
    ],
  },
  test: {
    include: [LONG_SUITES.includes(mode) ? `test/${mode}/**/*.test.ts` : 'test/**/*.test.ts'],
    exclude: LONG_SUITES.filter((suite) => suite !== mode).map((suite) => `test/${suite}/**`),
    globalSetup: 'test/services/global-setup.ts',
    // Tests mostly wait for the servers, so two workers pay even on two cores. Beyond four, one broker is the limit.
    maxWorkers: Math.max(2, Math.min(4, availableParallelism() - 1)),
    testTimeout: 120_000,
    // A hook may start a cluster, and on first use fetch its jars.
    hookTimeout: 300_000,
  },
}));
