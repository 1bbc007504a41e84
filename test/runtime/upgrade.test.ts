import * as k from 'keyshed';
import { expect, it } from 'vitest';
import { unique } from '../support/unique.js';
import { Feed } from './support/feed.js';
import { failure, inMemory, TestJob } from './support/jobs.js';

type Build = (numbers: k.DataStream<number>) => k.DataStream<number>;
const total = (numbers: k.DataStream<number>) => numbers.keyBy(() => 0).reduce((a, b) => a + b);
const product = (numbers: k.DataStream<number>) => numbers.keyBy(() => 0).reduce((a, b) => a * b);

/** Runs one version of a job over 1 and 2. Gives a function that runs another over 4, and returns what that one adds. */
async function afterRunning(first: Build) {
  const [backend, feed, name] = [inMemory(), new Feed<number>().addValues([1, 2]), unique('job')];
  const version = (build: Build) => new TestJob((env) => build(env.fromSource(feed.source)), name);
  const run = version(first).start(backend);
  await version(first).untilOutput(backend.log, 2);
  await run.stop();
  feed.addValues([4]).end();
  return async (next: Build, allowNonRestoredState = false) => {
    await version(next).start(backend, {}, { allowNonRestoredState }).done;
    return (await version(next).output(backend.log)).slice(2);
  };
}

it('takes state to the operator with the same uid, also in another stage', async () => {
  const upgrade = await afterRunning((numbers) => total(numbers).uid('total'));
  expect(await upgrade((numbers) => total(product(numbers.map((n) => n * 10)).uid('new')).uid('total'))).toEqual([43]);
});

it('takes the state of an operator that had no uid to the one whose uid is its old id', async () => {
  const upgrade = await afterRunning(total);
  expect(await upgrade((numbers) => total(product(numbers).uid('new')).uid('reduce-1'))).toEqual([7]);
});

it('refuses state that has no owner, and drops it if that is allowed', async () => {
  const upgrade = await afterRunning((numbers) => total(numbers).uid('total'));
  const renamed: Build = (numbers) => total(numbers).uid('sum');
  await expect(upgrade(renamed)).rejects.toMatchObject(failure('PLAN_MISMATCH', 'operator total ("reduce") is gone'));
  expect(await upgrade(renamed, true)).toEqual([4]);
});

it('refuses to guess which of two operators with no uid had the state, even if dropping is allowed', async () => {
  const upgrade = await afterRunning(total);
  await expect(upgrade((numbers) => total(product(numbers)), true)).rejects.toMatchObject(
    failure('PLAN_MISMATCH', 'reduce-1 may now be another one'),
  );
  expect(await upgrade(total)).toEqual([7]);
});

it('lets a watermark assigner come without leave', async () => {
  const upgrade = await afterRunning(total);
  expect(
    await upgrade((numbers) =>
      total(numbers.assignTimestampsAndWatermarks(k.WatermarkStrategy.forMonotonousTimestamps())),
    ),
  ).toEqual([7]);
});
