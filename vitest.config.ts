import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';
import { UNIT_TEST } from './test/services/guard.js';

const file = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

// A developer's own settings may name servers that matter, and would change what the tests see.
for (const name of Object.keys(process.env)) {
  if (name.startsWith('KEYSHED_') && !name.startsWith('KEYSHED_TEST_')) delete process.env[name];
}

/** Folders of test/ that need much more than Kafka and Redis. Each runs with `--mode FOLDER`, and not in `npm test`. */
const LONG_SUITES = ['interop', 'product'];
const IN_LONG_SUITES = LONG_SUITES.map((suite) => `test/${suite}/**`);
const NEED_SERVERS = 'test/**/*.servers.test.ts';
/** Files that need the servers for over a minute each. They run with `--mode long`, and not in `npm test`. */
const LONG_FILES = 'test/**/*.long.test.ts';

/**
 * Unit test files share their worker processes, because loading and warming up the library anew for each file takes longer
 * than most files' tests. A file gets a process of its own if it mocks a module, or has a comment that asks for one.
 */
const ISOLATED = readdirSync(file('test'), { recursive: true, encoding: 'utf8' })
  .map((path) => `test/${path.replaceAll(sep, '/')}`)
  .filter((path) => path.endsWith('.test.ts'))
  .filter((path) =>
    /\bvi\.(mock|doMock|resetModules)\(|^\/\/ Needs a process of its own/m.test(readFileSync(file(path), 'utf8')),
  );

function unit(name: string, isolate: boolean): TestProjectInlineConfiguration {
  const include = isolate ? ISOLATED : ['test/**/*.test.ts'];
  const exclude = [NEED_SERVERS, LONG_FILES, ...IN_LONG_SUITES, ...(isolate ? [] : ISOLATED)];
  return { extends: true, test: { name, include, exclude, isolate, env: { [UNIT_TEST]: '1' } } };
}

function withServers(name: string, include: string, exclude: string[] = []): TestProjectInlineConfiguration {
  return { extends: true, test: { name, include: [include], exclude, globalSetup: 'test/services/global-setup.ts' } };
}

function projectsOf(mode: string): TestProjectInlineConfiguration[] {
  if (mode === 'long') return [withServers(mode, LONG_FILES)];
  if (LONG_SUITES.includes(mode)) return [withServers(mode, `test/${mode}/**/*.test.ts`)];
  return [unit('unit', false), unit('unit-isolated', true), withServers('servers', NEED_SERVERS, IN_LONG_SUITES)];
}

export default defineConfig(({ mode }) => ({
  resolve: {
    alias: [
      { find: /^keyshed$/, replacement: file('src/index.ts') },
      { find: /^keyshed\/testing$/, replacement: file('src/testing/index.ts') },
    ],
  },
  test: {
    projects: projectsOf(mode),
    setupFiles: 'test/support/each-file.ts',
    // Tests often wait for a server or a process, so two workers pay even on two cores. One broker serves at most four.
    maxWorkers: Math.max(2, Math.min(4, availableParallelism() - 1)),
    testTimeout: 120_000,
    // A hook may start a cluster, and on first use fetch its jars.
    hookTimeout: 300_000,
  },
}));
