import { type DataStream, json, kafkaSource, WatermarkStrategy } from 'keyshed';
import { expect, it } from 'vitest';
import { TimedTopic } from '../event-time/timed-topic.js';
import { type Count, failure, inMemory, TestJob } from '../support/jobs.js';

const STRATEGY = WatermarkStrategy.forMonotonousTimestamps<Count>();
const windowed = (records: DataStream<Count>) => records.keyBy(0).timeWindow('1m').sum(1);

/** Three messages in partition 1, of which the one at offset 1 has no timestamp. */
async function input() {
  const backend = inMemory();
  const timed = await TimedTopic.create(backend.log, 2);
  await timed.send([
    [1, 1000],
    [1, -1],
    [1, 2000],
  ]);
  const source = kafkaSource({ topic: timed.topic, bounded: true, format: json<Count>() });
  const job = (build: (records: DataStream<Count>) => DataStream<any>, strategy = STRATEGY, name?: string) =>
    new TestJob((env) => build(env.fromSource(source, strategy)), name);
  return { backend, job, place: `${timed.topic}, partition 1, offset 1` };
}

it.each<[string, (records: DataStream<Count>) => DataStream<any>]>([
  ['a window', windowed],
  ['a window after a filter', (records) => windowed(records.filter(() => true))],
  ['a window after two exchanges', (records) => windowed(records.rebalance().map((record) => record))],
  [
    'an interval join',
    (records) =>
      records
        .keyBy(0)
        .intervalJoin(records.keyBy(0))
        .between(0, 0)
        .process(() => [1]),
  ],
])("names the input's topic, partition and offset if %s needs the missing timestamp", async (_, build) => {
  const { backend, job, place } = await input();
  await expect(job(build).start(backend).done).rejects.toMatchObject(
    failure('INVALID_TIMESTAMP', `${place}: The record has no timestamp`),
  );
});

it('lets the failed job go on with either of the two remedies', async () => {
  const { backend, job } = await input();
  const [first, second] = [job(windowed), job(windowed)];
  for (const failing of [first, second])
    await expect(failing.start(backend).done).rejects.toThrow(/timestamp \?\? .*onBadRecord\('skip'\) on window-1/);

  const withFallback = STRATEGY.withTimestampAssigner((_, timestamp) => timestamp ?? 1500);
  await job(windowed, withFallback, first.name).start(backend).done;
  expect(await first.output(backend.log)).toEqual([['p1', 3]]);
  await job((records) => windowed(records).onBadRecord('skip'), STRATEGY, second.name).start(backend).done;
  expect(await second.output(backend.log)).toEqual([['p1', 2]]);
});

it('only warns, with the place, if a later step may drop the record', async () => {
  const { backend, job, place } = await input();
  const filtering = job((records) =>
    windowed(records.rebalance().process<Count>((record, { timestamp }) => (timestamp === undefined ? [] : [record]))),
  );
  const { done, warnings } = filtering.start(backend);
  await done;
  expect(await filtering.output(backend.log)).toEqual([['p1', 2]]);
  expect(warnings).toEqual([expect.stringContaining(`${place}: the record has no timestamp`)]);
});

it('says nothing if a later step gives the record a timestamp', async () => {
  const { backend, job } = await input();
  const assigning = job((records) =>
    windowed(records.rebalance().assignTimestampsAndWatermarks(STRATEGY.withTimestampAssigner(() => 5))),
  );
  const { done, warnings } = assigning.start(backend);
  await done;
  expect([await assigning.output(backend.log), warnings]).toEqual([[['p1', 3]], []]);
});
