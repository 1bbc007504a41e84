import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';

const root = fileURLToPath(new URL('../..', import.meta.url));

/** Checks a project made of these files, and returns `file: rule` for each violation. */
function violations(files: Record<string, string>): string[] {
  const project = mkdtempSync(join(tmpdir(), 'keyshed-imports-'));
  onTestFinished(() => rmSync(project, { recursive: true }));
  for (const name of ['package.json', 'tsconfig.json']) copyFileSync(join(root, name), join(project, name));
  symlinkSync(join(root, 'node_modules'), join(project, 'node_modules'));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(project, path)), { recursive: true });
    writeFileSync(join(project, path), text);
  }

  const args = ['--config', join(root, '.ci/import-directions.mjs'), '--output-type', 'err', ...Object.keys(files)];
  const env = { ...process.env, NO_COLOR: '1' };
  const { stdout, stderr, status } = spawnSync(join(root, 'node_modules/.bin/depcruise'), args, { cwd: project, env });
  const found = [...String(stdout).matchAll(/error (\S+): (\S+)/g)].map(([, rule, file]) => `${file}: ${rule}`);
  expect(status, String(stderr)).toBe(found.length);
  return found.sort();
}

it('accepts imports that run downwards, and the stated exceptions', () => {
  expect(
    violations({
      'src/base/a.ts': "import type { B } from './b.js';",
      'src/base/b.ts': "import './a.js';",
      'src/runtime/store.ts': "import '../base/a.js';",
      'src/state/cache.ts': "import '../runtime/store.js';",
      'src/operators/map.ts': "import '../runtime/store.js'; import '../state/cache.js';",
      'src/runtime/task.ts': "import '../operators/map.js';",
      'connectors/kafka/client/fetch.ts': "import 'kafkajs'; import '../../../src/runtime/task.js';",
      'connectors/redis/store.ts': "import 'ioredis';",
      'src/index.ts': "import '../connectors/redis/store.js';",
      'jobs/shared.ts': '',
      'jobs/job.ts': "import 'keyshed'; import 'node:fs'; import './shared.js';",
    }),
  ).toEqual([]);
});

it('names each import that breaks a direction', () => {
  expect(
    violations({
      'src/index.ts': '',
      'src/base/types.ts': "import type { A } from '../keys/a.js';",
      'src/base/tools.ts': "import 'fast-check';",
      'src/base/lost.ts': "import './nowhere.js';",
      'src/keys/a.ts': "import './b.js';",
      'src/keys/b.ts': "import './a.js';",
      'src/runtime/log.ts': "import './task.js';",
      'src/runtime/task.ts': "import '../../connectors/kafka/log.js';",
      'src/state/cache.ts': "import '../runtime/log.js';",
      'src/operators/map.ts': "import '../runtime/task.js';",
      'src/stray/file.ts': "import 'node:fs';",
      'src/service/main.ts': "import 'ioredis';",
      'connectors/kafka/log.ts': "import type { Broker } from 'kafkajs';",
      'connectors/kafka/deep.ts': "import 'kafkajs/src/broker/index.js';",
      'jobs/library.ts': "import 'commander';",
      'jobs/relative.ts': "import '../src/index.js';",
    }),
  ).toEqual([
    'connectors/kafka/deep.ts: kafkajs-only-in-its-client',
    'connectors/kafka/log.ts: kafkajs-only-in-its-client',
    'jobs/library.ts: jobs-import-as-users-do',
    'jobs/relative.ts: jobs-import-keyshed-by-name',
    'src/base/lost.ts: every-import-resolves',
    'src/base/tools.ts: no-development-dependencies',
    'src/base/types.ts: base-imports-downwards',
    'src/keys/a.ts: no-cycles',
    'src/operators/map.ts: operators-imports-downwards',
    'src/runtime/log.ts: runtime-interfaces-imports-downwards',
    'src/runtime/task.ts: runtime-imports-downwards',
    'src/service/main.ts: ioredis-only-in-its-connector',
    'src/state/cache.ts: state-imports-downwards',
    'src/stray/file.ts: every-file-has-a-layer',
  ]);
});
