import { type DataStream, type KeyType, TumblingEventTimeWindows, Types } from 'keyshed';
import { expect, it } from 'vitest';
import type { Backend } from '../../src/runtime/context/job-context.js';
import { overriding } from '../runtime/support/faults.js';
import { Feed } from '../runtime/support/feed.js';
import { failure, inMemory, TestJob } from '../runtime/support/jobs.js';

const FIRST = {
  parallelism: 2,
  maxParallelism: 16,
  keyType: Types.INT as KeyType<number>,
  size: 10,
  uid: 'sums',
  keepsRecords: false,
  after: (sums: DataStream<number>): DataStream<number> => sums,
};

/** Leaves a window open that holds 1 and 2, and gives the job as it is after the changes, with 4 still to come. */
async function changedJob(backend: Backend, changes: Partial<typeof FIRST>): Promise<TestJob<number>> {
  const feed = new Feed<number>();
  const version = ({ parallelism, maxParallelism, keyType, size, uid, keepsRecords, after }: typeof FIRST) =>
    new TestJob((env) => {
      const windows = env
        .setParallelism(parallelism)
        .setMaxParallelism(maxParallelism)
        .fromSource(feed.source)
        .keyBy((): number => 0, keyType)
        .window(TumblingEventTimeWindows.of(size));
      const sums = keepsRecords ? windows.apply((_key, _window, values) => values) : windows.reduce((a, b) => a + b);
      return after(sums.uid(uid));
    }, 'job');
  feed.add([{ value: 9, timestamp: -1 }, { value: 1 }, { value: 2 }, { watermark: -1 }]).add([{ watermark: -1 }], 1);
  const first = version(FIRST);
  const run = first.start(backend);
  await first.untilOutput(backend.log, 1);
  await run.stop();
  feed.addValues([4]).end();
  return version({ ...FIRST, ...changes });
}

it.each<[string, Partial<typeof FIRST>]>([
  ['the maxParallelism of sums was 16 and is now 32', { maxParallelism: 32 }],
  ['the key type of sums was INT and is now LONG', { keyType: Types.LONG }],
  ['is now "tumbling 20ms, reduce"', { size: 20 }],
  ['is now "tumbling 10ms, list"', { keepsRecords: true }],
  ['operator sums ("tumbling 10ms, reduce") is gone', { uid: 'totals' }],
])('refuses a plan that does not fit the stored state, and writes nothing: %s', async (difference, changes) => {
  const backend = inMemory();
  const job = await changedJob(backend, changes);
  const writes: string[] = [];
  const refusing = <T extends object>(target: T, methods: (keyof T & string)[]): T => {
    const refuse = (name: string) => () => Promise.reject(new Error(`${writes.push(name)} writes`));
    return overriding(target, Object.fromEntries(methods.map((name) => [name, refuse(name)])) as Partial<T>);
  };
  const readOnly = {
    log: refusing(backend.log, ['ensureTopic', 'deleteTopic', 'openWriter', 'trim', 'publishPositions']),
    store: refusing(backend.store, ['apply', 'setRecord', 'dropJob']),
  };
  await expect(job.start(readOnly).done).rejects.toMatchObject(failure('PLAN_MISMATCH', difference));
  expect(writes).toEqual([]);
});

it('keeps the state of a job that has gained an operator which stores nothing', async () => {
  const backend = inMemory();
  const job = await changedJob(backend, { after: (sums) => sums.map((sum) => -sum) });
  await job.start(backend).done;
  expect(await job.output(backend.log)).toEqual([9, -7]);
});
