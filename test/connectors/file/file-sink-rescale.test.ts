import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileSink } from 'keyshed';
import { expect, it } from 'vitest';
import { aroundCommits } from '../../runtime/support/faults.js';
import { Feed } from '../../runtime/support/feed.js';
import { inMemory, SOON, TestJob } from '../../runtime/support/jobs.js';
import { folder } from './read-file.js';

it("completes fileSink's files at a rescale, and goes on in them when the job returns to their parallelism", async () => {
  const backend = inMemory();
  const feed = new Feed<number>();
  let parallelism = 1;
  const job = new TestJob((env) => {
    const numbers = env.fromSource(feed.source);
    numbers.sinkTo(fileSink({ path: join(folder, 'out.jsonl'), overwrite: true })).setParallelism(parallelism);
    return numbers;
  });
  const textOf = (name: string): string => readFileSync(join(folder, name), 'utf8');
  const all = (): number[] =>
    readdirSync(folder)
      .filter((name) => !name.startsWith('.'))
      .flatMap((name) => textOf(name).split('\n').slice(0, -1).map(Number))
      .sort();

  // The task dies between a commit and the copy into the file.
  const log = aroundCommits(backend.log, async (commit) => {
    await commit();
    if ((await job.output(backend.log)).includes(2)) throw new Error('Gone');
  });
  feed.addValues([1]);
  const first = job.start({ ...backend, log });
  await expect.poll(all, SOON).toEqual([1]);
  feed.addValues([2]);
  await expect(first.done).rejects.toThrow('Gone');
  expect(all()).toEqual([1]);

  parallelism = 2;
  feed.addValues([3, 4]);
  const second = job.start(backend);
  await expect.poll(all, SOON).toEqual([1, 2, 3, 4]);
  await second.stop();

  parallelism = 1;
  feed.addValues([5]).end();
  await job.start(backend).done;
  expect([textOf('out.jsonl'), all()]).toEqual(['1\n2\n5\n', [1, 2, 3, 4, 5]]);
  expect(readdirSync(folder).sort()).toEqual(['out.1-of-2.jsonl', 'out.2-of-2.jsonl', 'out.jsonl']);
});
