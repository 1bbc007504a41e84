import { type Duration, StreamExecutionEnvironment, TumblingEventTimeWindows, WatermarkStrategy } from 'keyshed';
import { expect, it } from 'vitest';
import { Feed } from '../runtime/support/feed.js';
import { inMemory, sorted, TestJob } from '../runtime/support/jobs.js';

const trailing = (bound: Duration): WatermarkStrategy<number> =>
  WatermarkStrategy.forBoundedOutOfOrderness<number>(bound).withTimestampAssigner((time) => time);

/** Each record is its own timestamp. */
function windowsOf(times: number[], size: Duration, offset?: Duration) {
  return StreamExecutionEnvironment.createLocalEnvironment()
    .fromCollection(times)
    .assignTimestampsAndWatermarks(trailing('1d'))
    .keyBy(() => 'all')
    .window(TumblingEventTimeWindows.of(size, offset));
}

function listing(feed: Feed<number>, bound: Duration): TestJob<number[]> {
  return new TestJob<number[]>((env) =>
    env
      .fromSource(feed.source, trailing(bound))
      .keyBy((time) => time % 2)
      .window(TumblingEventTimeWindows.of(10))
      .apply<number[]>((_key, _window, times) => [times]),
  );
}

it.each<[string, number, number[], string[]]>([
  ['include their start and not their end', 0, [0, 9, 10, 35], ['0..10: 0,9', '10..20: 10', '30..40: 35']],
  ['tile the time before 1970', 0, [-11, -10, -1, 0], ['-20..-10: -11', '-10..0: -10,-1', '0..10: 0']],
  ['are shifted by an offset', 3, [-8, 2, 3, 12], ['-17..-7: -8', '-7..3: 2', '3..13: 3,12']],
  ['are shifted by a negative offset', -3, [-4, -3, 6, 7], ['-13..-3: -4', '-3..7: -3,6', '7..17: 7']],
  ['fire in order of time, with records in order of arrival', 0, [25, 7, 21, 3], ['0..10: 7,3', '20..30: 25,21']],
])('tumbling windows %s', async (_, offset, times, expected) => {
  const results = windowsOf(times, 10, offset).apply((_key, { start, end }, values) => [`${start}..${end}: ${values}`]);
  expect(await results.executeAndCollect()).toEqual(expected);
});

it('reduces or aggregates a window, and hands a window function the one result', async () => {
  const windows = () => windowsOf([1, 2, 6, 14], 10);
  const mean = {
    createAccumulator: () => ({ sum: 0, count: 0 }),
    add: (time: number, { sum, count }: { sum: number; count: number }) => ({ sum: sum + time, count: count + 1 }),
    getResult: ({ sum, count }: { sum: number; count: number }) => sum / count,
  };
  const results = [
    windows().reduce((a, b) => a + b),
    windows().aggregate(mean),
    windows().reduce(Math.max, (key, { end }, values) => [`${key} ${end} ${values}`]),
    windows().aggregate(mean, (key, { end }, values) => [`${key} ${end} ${values}`]),
  ];
  expect(await Promise.all(results.map((stream) => stream.executeAndCollect()))).toEqual([
    [9, 14],
    [3, 14],
    ['all 10 6', 'all 20 14'],
    ['all 10 3', 'all 20 14'],
  ]);
});

it("stamps a result with its window's last millisecond, on time for the next window", async () => {
  const results = windowsOf([1, 12], 10)
    .reduce(Math.max)
    .keyBy(() => 'all')
    .window(TumblingEventTimeWindows.of(1))
    .apply((_key, { start }) => [start]);
  expect(await results.executeAndCollect()).toEqual([9, 19]);
});

it('takes a record that is exactly the bound behind, and one behind the watermark whose window is open', async () => {
  const backend = inMemory();
  const job = listing(new Feed<number>().addValues([14]).addValues([9]).addValues([1]).end(), 5);
  expect(await job.start(backend).done).toMatchObject({ lateRecords: 0 });
  expect(await job.output(backend.log)).toEqual([[9, 1], [14]]);
});

it('drops and counts the records of a closed window, also after a restart, and warns of the first', async () => {
  const backend = inMemory();
  const feed = new Feed<number>().addValues([1, 15]).addValues([9, 8]);
  const job = listing(feed, 5);
  const first = job.start(backend);
  await job.untilOutput(backend.log, 1);
  feed.addValues([25]);
  await job.untilOutput(backend.log, 2);
  expect(await first.stop()).toMatchObject({ lateRecords: 2 });
  expect(first.warnings.filter((text) => text.includes('dropped a late record'))).toEqual([
    expect.stringContaining('with key 1 and timestamp 9, at watermark 9'),
  ]);

  feed.addValues([3, 19, 20]).end();
  expect(await job.start(backend).done).toMatchObject({ lateRecords: 4 });
  expect(sorted(await job.output(backend.log))).toEqual(sorted([[1], [15], [25], [20]]));
});

it('leaves windows open when the job is stopped, and fires them when its input ends', async () => {
  const backend = inMemory();
  const feed = new Feed<number>().addValues([1, 11]);
  const job = listing(feed, 0);
  const first = job.start(backend);
  await job.untilOutput(backend.log, 1);
  expect(await first.stop()).toMatchObject({ ended: false });
  expect(await job.output(backend.log)).toEqual([[1]]);

  feed.addValues([13]).end();
  await job.start(backend).done;
  expect(await job.output(backend.log)).toEqual([[1], [11, 13]]);
});
