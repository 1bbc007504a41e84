// Remedies for job files and params. They call what the commands call, since starting a process takes much longer.
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { defineJob, type JobDefinition, perTask } from 'keyshed';
import { executorFor } from '../../src/entry/executor.js';
import { readSettings } from '../../src/entry/settings.js';
import { parseJobFlags } from '../../src/service/flags.js';
import { loadJobs, renamed } from '../../src/service/job-files.js';
import { runTogether } from '../../src/service/launch.js';
import type { Remedy } from './remedy.js';
import type { World } from './world.js';

const jobFile = (...names: string[]): string =>
  `const { defineJob } = require('keyshed'); module.exports = ${JSON.stringify(names)}.map((name) => defineJob(name, () => {}));`;
const namesIn = async (file: string, wanted?: string[], as?: string): Promise<string[]> =>
  renamed(await loadJobs([file], wanted), as).map(({ name }) => name);
/** Each attempt needs a file of its own, because Node loads a module only once. */
const file = (world: World, fixed: boolean, text: string): string => world.file(`${fixed}.ts`, text);

/** Runs a job with one `--param`, and returns the records of the stream that it builds. */
async function withParam(world: World, param: string, build: (...args: Parameters<JobDefinition['build']>) => any) {
  const results: unknown[] = [];
  const job = defineJob('job', (env, params) => build(env, params).addSink((value: unknown) => results.push(value)));
  const executor = executorFor(readSettings({}, 'silent'));
  await runTogether([job], { ...parseJobFlags({ param: [param] }, world.logger), executor });
  return results;
}

export const COMMAND_LINE: readonly Remedy[] = [
  [
    'INVALID_ARGUMENT',
    'Name the file that exports the job',
    (fixed, world) => {
      mkdirSync(world.file('jobs'), { recursive: true });
      return namesIn(fixed ? world.file('jobs/a.ts', jobFile('a')) : world.file('jobs'));
    },
    ['a'],
  ],
  [
    'INVALID_ARGUMENT',
    'cannot be read: ELOOP',
    (fixed, world) => {
      const path = world.file('link.ts');
      rmSync(path, { force: true });
      symlinkSync(fixed ? world.file('a.ts', jobFile('a')) : path, path);
      return namesIn(path);
    },
    ['a'],
  ],
  [
    'INVALID_ARGUMENT',
    'Write: export const job = defineJob(',
    (fixed, world) =>
      namesIn(
        file(
          world,
          fixed,
          `import { defineJob } from 'keyshed'; ${fixed ? 'export' : ''} const job = defineJob('a', () => {});`,
        ),
      ),
    ['a'],
  ],
  [
    'INVALID_ARGUMENT',
    'so rename one',
    (fixed, world) => namesIn(file(world, fixed, jobFile('a', fixed ? 'b' : 'a'))),
    ['a', 'b'],
  ],
  [
    'INVALID_ARGUMENT',
    'Pick one with --job',
    (fixed, world) => namesIn(file(world, fixed, jobFile('a', 'b')), fixed ? ['b'] : undefined, 'c'),
    ['c'],
  ],
  [
    'INVALID_ARGUMENT',
    'written as NAME=VALUE',
    (fixed, world) => withParam(world, fixed ? 'to=staging' : 'staging', (env, { to }) => env.fromElements(to)),
    ['staging'],
  ],
  [
    'warning',
    'No job has read --param',
    (fixed, world) =>
      withParam(world, fixed ? 'topic=staging' : 'where=staging', (env, { topic = 'live' }) => env.fromElements(topic)),
    ['staging'],
  ],
  [
    'warning',
    "--param 'ot'. Did you mean 'to'?",
    (fixed, world) =>
      withParam(world, fixed ? 'to=staging' : 'ot=staging', (env, { to = 'live' }) => env.fromElements(to)),
    ['staging'],
  ],
  [
    'warning',
    "--param 'limt'. Did you mean 'limit'?",
    (fixed, world) =>
      withParam(world, fixed ? 'limit=5' : 'limt=5', (env) =>
        env.fromElements(1).map(
          perTask(
            ({ parameters }) =>
              () =>
                parameters.limit,
          ),
        ),
      ),
    ['5'],
  ],
];
