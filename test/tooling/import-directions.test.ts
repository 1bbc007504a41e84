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

it('accepts imports that run downwards', () => {
  expect(
    violations({
      'src/base/a.ts': '',
      'src/values/copy.ts': "import '../base/a.js';",
      'src/state/store.ts': "import '../values/copy.js';",
      'src/contracts/operator.ts': "import '../state/store.js';",
      'src/operators/window/firing.ts': "import '../../contracts/operator.js';",
      'src/runtime/checkpoints/journal.ts': "import '../../state/store.js';",
      'src/runtime/task/task.ts': "import '../../operators/window/firing.js'; import '../checkpoints/journal.js';",
      'src/runtime/job.ts': "import './task/task.js';",
      'src/api/a.ts': "import type { B } from './b.js'; import '../runtime/job.js';",
      'src/api/b.ts': "import './a.js';",
      'connectors/kafka/client/fetch.ts': "import 'kafkajs'; import '../../../src/contracts/operator.js';",
      'connectors/redis/store.ts': "import 'ioredis';",
      'src/index.ts': "import '../connectors/redis/store.js';",
      'src/service/demo.ts': "import '../../jobs/job.js';",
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
      'src/time/a.ts': "import type { B } from './b.js';",
      'src/time/b.ts': "import './a.js';",
      'src/state/cache.ts': "import '../contracts/log.js';",
      'src/contracts/log.ts': "import '../operators/map.js';",
      'src/operators/map.ts': "import type { Log } from '../runtime/log.js';",
      'src/runtime/log.ts': '',
      'src/runtime/checkpoints/journal.ts': "import '../task/task.js';",
      'src/runtime/task/task.ts': "import '../log.js';",
      'src/runtime/job.ts': "import '../../connectors/kafka/log.js';",
      'src/runtime/stray/file.ts': "import 'node:fs';",
      'src/stray/file.ts': "import 'node:fs';",
      'src/service/main.ts': "import 'ioredis';",
      'connectors/file/sink.ts': "import '../../src/operators/map.js';",
      'connectors/kafka/log.ts': "import type { Broker } from 'kafkajs';",
      'connectors/kafka/deep.ts': "import 'kafkajs/src/broker/index.js';",
      'jobs/library.ts': "import 'commander';",
      'jobs/relative.ts': "import '../src/index.js';",
    }),
  ).toEqual([
    'connectors/file/sink.ts: connectors-imports-downwards',
    'connectors/kafka/deep.ts: kafkajs-only-in-its-client',
    'connectors/kafka/log.ts: kafkajs-only-in-its-client',
    'jobs/library.ts: jobs-import-as-users-do',
    'jobs/relative.ts: jobs-import-keyshed-by-name',
    'src/base/lost.ts: every-import-resolves',
    'src/base/tools.ts: no-development-dependencies',
    'src/base/types.ts: base-imports-downwards',
    'src/contracts/log.ts: contracts-imports-downwards',
    'src/keys/a.ts: no-cycles',
    'src/keys/a.ts: no-cycles-of-types',
    'src/operators/map.ts: operators-imports-downwards',
    'src/runtime/checkpoints/journal.ts: checkpoints-imports-downwards',
    'src/runtime/job.ts: runtime-imports-downwards',
    'src/runtime/stray/file.ts: every-file-has-a-layer',
    'src/runtime/task/task.ts: task-imports-downwards',
    'src/service/main.ts: ioredis-only-in-its-connector',
    'src/state/cache.ts: state-imports-downwards',
    'src/stray/file.ts: every-file-has-a-layer',
    'src/time/a.ts: no-cycles-of-types',
  ]);
});
