import { type DataStream, type StreamExecutionEnvironment, WatermarkStrategy } from 'keyshed';
import { expect, it } from 'vitest';
import { failure, inMemory, TestJob } from '../../runtime/support/jobs.js';

const MILLIS = Date.parse('2025-03-01T10:00:00Z');
const SECONDS = MILLIS / 1000;
const DAY = 86_400_000;

const by = <T>(assigner: (value: T) => number) =>
  WatermarkStrategy.forMonotonousTimestamps<T>().withTimestampAssigner(assigner);

async function warningsOf(build: (env: StreamExecutionEnvironment) => DataStream<any>): Promise<string[]> {
  const { done, warnings } = new TestJob(build).start(inMemory());
  await done;
  return warnings;
}

const warningsFor = (times: number[], strategy = by<number>((time) => time)) =>
  warningsOf((env) => env.fromCollection(times).assignTimestampsAndWatermarks(strategy));

it.each([
  ['seconds', 1 / 1000, 'Multiply the timestamps by 1,000', (time: number) => time * 1000],
  ['microseconds', 1000, 'Divide the timestamps by 1,000', (time: number) => time / 1000],
])('warns once of %s for all tasks, and no more when they are converted', async (unit, scale, advice, convert) => {
  const times = Array.from({ length: 9 }, (_, index) => (MILLIS + index * 1000) * scale);
  const inThreeTasks = (env: StreamExecutionEnvironment) =>
    env
      .setParallelism(3)
      .fromCollection(times)
      .rebalance()
      .map((time) => time)
      .assignTimestampsAndWatermarks(by((time) => time));
  expect(await warningsOf(inThreeTasks)).toEqual([
    expect.stringMatching(new RegExp(`looks like ${unit} \\(2025-03-01T10:00:0\\dZ\\).*${advice}`)),
  ]);
  expect(await warningsFor(times, by(convert))).toEqual([]);
});

it('says microseconds, and not just "ahead of the clock", under a future limit too', async () => {
  const limited = by<number>((time) => time).withFutureLimit('1h');
  expect(await warningsFor([MILLIS * 1000], limited)).toEqual([expect.stringContaining('microseconds')]);
});

it('notices seconds that come after milliseconds', async () => {
  expect(await warningsFor([MILLIS, SECONDS + 1, MILLIS])).toEqual([expect.stringContaining(`${SECONDS + 1}`)]);
});

it("notices the unit of a source function's own watermarks", async () => {
  const run = () => [{ value: 1, timestamp: SECONDS }, { watermark: SECONDS - 1 }];
  expect(await warningsOf((env) => env.addSource({ run }))).toEqual([
    expect.stringMatching(/source function gave the watermark .* looks like seconds/),
  ]);
});

it.each([
  ['a number', MILLIS * 1e6, 'Divide it by 1,000,000'],
  ['a bigint', BigInt(MILLIS) * 1_000_000n, 'Divide Number(timestamp) by 1,000,000'],
])('names nanoseconds in %s when it refuses them', async (_, nanos, advice) => {
  await expect(
    warningsFor(
      [1],
      by(() => nanos as number),
    ),
  ).rejects.toMatchObject(failure('INVALID_TIMESTAMP', `It looks like nanoseconds. ${advice}`));
  expect(
    await warningsFor(
      [1],
      by(() => Number(nanos) / 1_000_000),
    ),
  ).toEqual([]);
});

it.each([
  ['small times', [0, 1000, 86_400_000]],
  ['a month from 0 on', Array.from({ length: 30 }, (_, day) => day * DAY + 1)],
  ['whole days in the third week of 1970', [14 * DAY, 15 * DAY]],
  ['times before 1970', [-MILLIS, -SECONDS]],
  ['real times of the past', [Date.parse('1971-01-01T00:00:01Z'), MILLIS]],
])('does not warn of %s', async (_, times) => {
  expect(await warningsFor(times)).toEqual([]);
});
