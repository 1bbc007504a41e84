import { json, kafkaSink, kafkaSource, text, TumblingEventTimeWindows, WatermarkStrategy } from 'keyshed';
import { expect, it } from 'vitest';
import { LiveJob, newTopic, produce } from '../../connectors/kafka/support/live.js';
import { unique } from '../../support/unique.js';
import { growTo, kcat, read, write } from './support.js';

/** Each value is its own event time. `fired` gets the times in each window of ten. */
function windows(topic: string, parallelism: number, fired: number[][]): LiveJob {
  const strategy = WatermarkStrategy.forMonotonousTimestamps<number>().withTimestampAssigner((time) => time);
  return new LiveJob((env) => {
    env.setParallelism(parallelism);
    env
      .fromSource(kafkaSource({ topic, format: json<number>() }), strategy)
      .keyBy(() => 'all')
      .window(TumblingEventTimeWindows.of(10))
      .apply((_key, _window, times) => void fired.push([...times].sort()))
      .print();
  });
}

it.each([
  ['the task that reads the old one', 1],
  ['a task that was idle', 2],
])('a new partition is read from its start by %s, before time passes its records', async (_, parallelism) => {
  const [topic, fired] = [await newTopic(1), [] as number[][]];
  const job = windows(topic, parallelism, fired);
  await write(topic, 0, [1, 11]);
  await job.until(() => expect(fired).toEqual([[1]]));

  await growTo(topic, 2);
  // In one transaction, so that the old partition runs ahead at the very moment when the new one gets its records.
  const messages = (partition: number, times: number[]) => times.map((value) => ({ partition, value }));
  await produce(topic, [...messages(1, [12, 22, 42]), ...messages(0, [21, 41])]);
  await job.until(() => expect(fired).toHaveLength(3));
  expect(fired).toEqual([[1], [11, 12], [21, 22]]);
  expect((await job.stop()).lateRecords).toBe(0);
});

it("a keyed sink takes up new partitions, and then places keys as librdkafka's copy of Java's partitioner does", async () => {
  const [input, output, reference] = [await newTopic(1), await newTopic(2), await newTopic(5)];
  const job = await new LiveJob((env) =>
    env
      .fromSource(kafkaSource({ topic: input, format: text() }))
      .sinkTo(kafkaSink({ topic: output, format: text(), key: (key) => key })),
  ).started();
  await growTo(output, 5);
  await job.until(async () => {
    await write(input, 0, [unique('probe'), unique('probe'), unique('probe')]);
    expect((await read(output, '%p')).some((partition) => Number(partition) >= 2)).toBe(true);
  });

  const keys = Array.from({ length: 100 }, (_, n) => `key-${n}`);
  await write(input, 0, keys);
  await kcat(['-P', '-t', reference, '-K', '|', '-X', 'partitioner=murmur2'], keys.map((key) => `${key}|x\n`).join(''));
  const expected = await read(reference, '%k %p');
  expect(expected).toHaveLength(100);
  await job.until(async () =>
    expect((await read(output, '%k %p')).filter((line) => line.startsWith('key-'))).toEqual(expected),
  );
});
