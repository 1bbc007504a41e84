import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { json, kafkaSink, StreamExecutionEnvironment } from '../../../src/index.js';
import { brokers, redisUrl } from '../../services/addresses.js';
import { inProject } from '../../support/compile.js';
import { unique } from '../../support/unique.js';
import { Image } from '../container/image.js';
import { recordsOf } from '../container/topics.js';
import { folderWith, NEWEST_LTS, shell, withNode } from './machine.js';
import { USERS_PROJECT } from './users-project.js';

vi.setConfig({ testTimeout: 900_000, hookTimeout: 900_000 });

/** Each gives the arguments for `npm install`. */
const ROUTES = {
  async tarball(): Promise<string> {
    const folder = folderWith('packed');
    await shell(`npm pack '${inProject('')}'`, folder);
    return `--ignore-scripts '${join(folder, readdirSync(folder)[0]!)}'`;
  },
  /** Of the files as they are now, committed or not. npm builds it with the `prepare` script. */
  async git(): Promise<string> {
    const folder = folderWith('repository');
    const { stdout } = await shell('git ls-files -z --cached --others --exclude-standard', inProject(''));
    for (const file of stdout.split('\0'))
      if (file && file !== 'node_modules' && existsSync(inProject(file))) cpSync(inProject(file), join(folder, file));
    await shell('git init -q; git add .; git -c user.name=test -c user.email=test@localhost commit -qm Test', folder);
    return `'git+file://${folder}'`;
  },
};

const projectOf = (route: string): string => folderWith(`from ${route}`);

beforeAll(async () => {
  const installs = Object.entries(ROUTES).map(async ([route, prepare]) => {
    const folder = folderWith(`from ${route}`, USERS_PROJECT);
    await shell(`npm install --engine-strict ${await prepare()}`, folder, await withNode(20));
  });
  await Promise.all([...installs, withNode(NEWEST_LTS)]);
});

it('has the same files from a git URL as from a tarball, and so the same types', async () => {
  const [packed, cloned] = Object.keys(ROUTES).map((route) => join(projectOf(route), 'node_modules/keyshed'));
  await shell(`diff -r -x node_modules '${packed}' '${cloned}'`, packed!);
  expect(
    readdirSync(packed!)
      .filter((name) => name !== 'node_modules')
      .sort(),
  ).toEqual(['LICENSE', 'README.md', 'dist', 'docs', 'jobs', 'package.json']);
});

it.concurrent.each(['nodenext', 'node16', 'commonjs', 'bundler'])("has types for TypeScript's %s", async (mode) => {
  await shell(`node '${inProject('node_modules/typescript/bin/tsc')}' -p ${mode}.json`, projectOf('tarball'));
});

describe.concurrent.each(
  Object.keys(ROUTES).flatMap((route) => [20, NEWEST_LTS].map((major) => [route, major] as const)),
)('installed from %s, on Node %i', (route, major) => {
  async function outputOf(script: string): Promise<string> {
    const { stdout, stderr } = await shell(script, projectOf(route), await withNode(major));
    expect(stderr).toBe('');
    return stdout;
  }

  it('runs the demo', async () => {
    await outputOf(`node_modules/.bin/keyshed demo --output ${major}.jsonl`);
    const results = readFileSync(join(projectOf(route), `${major}.jsonl`), 'utf8')
      .trimEnd()
      .split('\n');
    const flights = JSON.parse(readFileSync(inProject('jobs/data/flights.json'), 'utf8'));
    expect(results.reduce((sum, line) => sum + JSON.parse(line).flights, 0)).toBe(flights.length);
  });

  it('runs a TypeScript job with dependencies of its own', async () => {
    expect(await outputOf('node_modules/.bin/keyshed run job.ts --log-level warn')).toBe('firstName7\n');
  });

  it('is one and the same library for require and import', async () => {
    expect(await outputOf('node same-instance.cjs')).toBe('{"same":true,"sums":[[1,2],[1,7]]}\n');
  });
});

describe('a project from keyshed init', () => {
  const project = join(folderWith('projects'), 'My Jobs');
  const [HALL, KITCHEN, HALL_LATER] = [
    '{"sensor":"hall","time":1735689630000,"celsius":21.5}',
    '{"sensor":"kitchen","time":1735689610000,"celsius":24}',
    '{"sensor":"hall","time":1735689670000,"celsius":19}',
  ];

  beforeAll(async () => {
    await shell(`node_modules/.bin/keyshed init '${project}'`, projectOf('tarball'));
    await shell('npm install --engine-strict', project);
  });

  it.concurrent.each([20, NEWEST_LTS])('passes its test and runs its job on Node %i', async (major) => {
    const env = await withNode(major);
    expect((await shell('npm test', project, env)).stdout).toMatch(/ pass 1\n.* fail 0\n/);
    const { stdout } = await shell('npm start -s', project, env);
    expect(stdout.trimEnd().split('\n').sort()).toEqual([HALL, HALL_LATER, KITCHEN]);
  });

  it('has a Dockerfile whose steps give an image that runs the job on servers only', async () => {
    const image = await Image.build(project);
    expect(await (await image.run()).process.ended).toBe(2);

    const [name, from, to] = ['job', 'from', 'to'].map(unique) as [string, string, string];
    const env = StreamExecutionEnvironment.createRemoteEnvironment({ brokers, redisUrl });
    const lines = readFileSync(join(project, 'data/readings.jsonl'), 'utf8').trimEnd().split('\n');
    env
      .fromCollection(lines.map((line) => JSON.parse(line)))
      .sinkTo(kafkaSink({ topic: from, partitions: 1, format: json() }));
    await env.execute(from);

    const args = [...image.command, '--as', name, '--param', `from=${from}`, '--param', `to=${to}`];
    const container = await image.run(args, { KEYSHED_KAFKA_BROKERS: brokers.join(), KEYSHED_REDIS_URL: redisUrl });
    await container.healthy();
    // The second minute is still open.
    await container.until(async () => expect(await recordsOf(to)).toHaveLength(2));
    expect((await recordsOf(to)).map((record) => JSON.stringify(record)).sort()).toEqual([HALL, KITCHEN]);
    expect(await container.process.kill('SIGTERM')).toBe(0);
  });
});
