// A failure here means that a stored job would not survive an upgrade. Fix the code that reads the format. Never record
// a fixture again.
import { readdirSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import type { Backend } from '../../src/runtime/context/job-context.js';
import { command } from '../runtime/support/job-commands.js';
import { sorted } from '../runtime/support/jobs.js';
import { readValues } from '../support/log-records.js';
import { type Fixture, FIXTURES, logOf, PrivateRedis, readFixture } from './fixture.js';
import { graphOf, JOB_NAMES, type JobName, JOBS, outputOf, type Setting, start, writeInputFile } from './jobs.js';
import { RESUMED_AT } from './pipelines.js';

const AS_RECORDED = { rescaled: 3, follower: 2, sources: 1, firing: 1 };

let folder: string;
beforeAll(async () => writeInputFile((folder = await mkdtemp(join(tmpdir(), 'keyshed-')))));
afterAll(() => rm(folder, { recursive: true }));

const at = (parallelism: number): Setting => ({ folder, parallelism, hold: async () => {}, saw() {} });

async function backendWith(topics: Fixture['topics'], keys: Fixture['redis']): Promise<Backend> {
  const redis = new PrivateRedis();
  onTestFinished(() => redis.close());
  await redis.load(keys);
  return { log: await logOf(topics), store: await redis.store() };
}

/** Resumes the jobs. The results in the fixture and the new ones must together equal those of an uninterrupted run. */
async function expectRightResults(backend: Backend, parallelismOf: (name: JobName) => number): Promise<void> {
  for (const name of JOB_NAMES) {
    const outcome = await start(backend, name, at(parallelismOf(name)), RESUMED_AT).done;
    expect(outcome, name).toMatchObject({ ended: true, lateRecords: 0 });
    const results = await readValues(backend.log, { topic: outputOf(name), partition: 0 });
    expect(sorted(results), name).toEqual(sorted(JOBS[name].results.map((result) => JSON.stringify(result))));
  }
}

describe.each(readdirSync(FIXTURES))('the jobs in %s go on to the right results', (file) => {
  let fixture: Fixture;
  beforeAll(async () => void (fixture = await readFixture(new URL(file, FIXTURES))));

  it('from their topics and Redis', async () => {
    const backend = await backendWith(fixture.topics, fixture.redis);
    // Trim each journal to its last record, so that it cannot repair Redis and so hide a key that is misread.
    for (const { topic, contents } of fixture.topics.filter((one) => one.topic.endsWith('.journal'))) {
      for (const [partition, { records }] of contents.entries()) {
        if (partition > 0 && records.length > 1) await backend.log.trim({ topic, partition }, records.at(-2)![0] + 1);
      }
    }
    await expectRightResults(backend, (name) => AS_RECORDED[name]);
  });

  it('from their topics alone, with an empty Redis', async () => {
    await expectRightResults(await backendWith(fixture.topics, []), (name) => AS_RECORDED[name]);
  });

  it('from their savepoints, at another parallelism', async () => {
    const parallelismOf = (name: JobName) => (AS_RECORDED[name] % 3) + 1;
    const publicTopics = fixture.topics.filter(({ topic }) => !topic.startsWith('keyshed.'));
    const backend = await backendWith(publicTopics, []);
    for (const name of JOB_NAMES) {
      const path = join(folder, name);
      await writeFile(path, fixture.savepoints[name]!, 'latin1');
      await command(backend, name, (job) => job.restore(path, graphOf(name, at(parallelismOf(name))), false));
    }
    await expectRightResults(backend, parallelismOf);
  });
});
