import { describe, expect, it } from 'vitest';
import type { KeyedTopicSourceOptions } from '../../../../connectors/kafka/keyed/keyed-topic-options.js';
import {
  json,
  kafkaSink,
  keyedTopicSink,
  keyedTopicSource,
  type KeyType,
  TumblingEventTimeWindows,
  Types,
  WatermarkStrategy,
} from '../../../../src/index.js';
import { JobNames } from '../../../../src/runtime/context/names.js';
import { unique } from '../../../support/unique.js';
import { counter, counts, type Event, events, KEYS } from '../support/counting.js';
import { LiveJob, log, newTopic, produce, valuesIn } from '../support/live.js';

interface Layout {
  partitions?: number;
  parallelism?: number;
  maxParallelism?: number;
  keyType?: KeyType<any>;
  select?: (event: Event) => any;
}

function write(topic: string, layout: Layout = {}, name?: string): LiveJob {
  const { partitions = 4, maxParallelism = 128, keyType = Types.STRING, select = ({ key }) => key } = layout;
  return new LiveJob((env) => {
    env
      .setMaxParallelism(maxParallelism)
      .fromCollection(KEYS.map((key) => ({ key })))
      .keyBy(select, keyType)
      .sinkTo(keyedTopicSink({ topic, partitions, format: json() }));
  }, name);
}

/** LAX is in key group 10 and partition 0, ATL in 39 and 1, DEN in 68 and 2, DFW in 97 and 3. */
async function newKeyedTopic(layout?: Layout): Promise<string> {
  const topic = unique('keyed');
  await write(topic, layout).result;
  return topic;
}

function read(
  topic: string,
  layout: Layout = {},
  options: Pick<KeyedTopicSourceOptions<Event>, 'layout' | 'bounded'> = {},
): LiveJob {
  const { parallelism, maxParallelism, keyType = Types.STRING, select = ({ key }) => key } = layout;
  return new LiveJob((env) => {
    if (parallelism) env.setParallelism(parallelism);
    if (maxParallelism) env.setMaxParallelism(maxParallelism);
    env
      .fromSource(keyedTopicSource({ topic, format: json<Event>(), ...options }))
      .reinterpretAsKeyedStream(select, keyType)
      .sinkTo(kafkaSink({ topic: `${topic}-read`, format: json() }));
  });
}

async function expectNothingWritten(job: LiveJob, topic: string): Promise<void> {
  expect(await log.describeTopic(new JobNames(job.name).journal)).toBeUndefined();
  expect(await log.describeTopic(`${topic}-read`)).toBeUndefined();
}

describe('a record in the wrong partition', () => {
  // With 2 tasks or 1, the task that finds the record also owns its key.
  it.each([4, 2, 1])(
    'stops a reader with %i tasks on 4 partitions, naming key, group, both partitions and the cause',
    async (parallelism) => {
      const topic = await newKeyedTopic();
      await produce(topic, [{ partition: 1, value: { key: 'LAX' } }]);

      const failure = await read(topic, { parallelism }).failure();
      expect(failure).toMatch(new RegExp(`^WRONG_PARTITION: .* at topic ${topic}, partition 1, offset 2: `));
      expect(failure).toContain("The key 'LAX' (STRING) is in key group 10 of 128.");
      expect(failure).toContain(`found in partition 1 of topic ${topic}, and expected in partition 0 of 4.`);
      expect(failure).toMatch(/Likely cause: .* another producer writes to the topic with its own partitioner/);
      expect((await valuesIn<Event>(`${topic}-read`)).filter(({ key }) => key === 'LAX').length).toBeLessThan(2);
    },
  );

  it("is what a reader finds whose key selector is not the writer's", async () => {
    const failure = await read(await newKeyedTopic(), { select: () => 'LAX' }).failure();
    expect(failure).toMatch(/^WRONG_PARTITION: .*Likely cause: the key selector is not the one that the writer used/);
  });
});

describe("a reader whose layout is not the topic's stops before it writes anything", () => {
  it('if its key type differs', async () => {
    const select = ({ key }: Event): number => key.charCodeAt(0);
    const topic = await newKeyedTopic({ keyType: Types.INT, select });
    const reader = read(topic, { keyType: Types.LONG, select });
    expect(await reader.failure()).toMatch(
      new RegExp(
        `^LAYOUT_MISMATCH: .* has the key type LONG, but topic ${topic} is partitioned by keys of type INT.* use keyBy`,
      ),
    );
    await expectNothingWritten(reader, topic);
  });

  it('if its maxParallelism differs', async () => {
    const topic = await newKeyedTopic({ maxParallelism: 720 });
    const reader = read(topic, { maxParallelism: 128 });
    expect(await reader.failure()).toMatch(
      new RegExp(
        `^LAYOUT_MISMATCH: .* has maxParallelism 128, but topic ${topic} was written with maxParallelism 720.* Set 720`,
      ),
    );
    await expectNothingWritten(reader, topic);
  });

  it('if the topic no longer has the partitions that it was written with', async () => {
    const topic = await newTopic(6);
    await log.ensureTopic({ topic: `${topic}.progress`, partitions: 1 });
    const marks = await valuesIn(`${await newKeyedTopic()}.progress`);
    await produce(
      `${topic}.progress`,
      marks.map((value) => ({ value })),
    );
    const reader = read(topic);
    expect(await reader.failure()).toMatch(/^LAYOUT_MISMATCH: .* has 6 partitions, but its keys are laid out over 4\./);
    await expectNothingWritten(reader, topic);
  });
});

describe('a reader that sets no maxParallelism', () => {
  it("takes the topic's", async () => {
    const topic = await newKeyedTopic({ maxParallelism: 720 });
    await read(topic).result;
    expect((await valuesIn<Event>(`${topic}-read`)).map(({ key }) => key).sort()).toEqual(KEYS.toSorted());
  });
});

describe('a writer', () => {
  it.each<[string, Layout, string]>([
    ['partitions', { partitions: 8 }, '8 partitions, maxParallelism 128 and key type STRING'],
    ['maxParallelism', { maxParallelism: 64 }, '4 partitions, maxParallelism 64 and key type STRING'],
    ['key type', { keyType: Types.INT, select: () => 1 }, '4 partitions, maxParallelism 128 and key type INT'],
  ])('with other %s than the topic has is refused, and adds nothing', async (_, layout, described) => {
    const topic = await newKeyedTopic();
    const failure = await write(topic, layout).failure();
    expect(failure).toMatch(/^LAYOUT_MISMATCH: /);
    expect(failure).toContain(
      `laid out for 4 partitions, maxParallelism 128 and key type STRING, but this job has ${described}.`,
    );
    expect(await valuesIn(topic)).toHaveLength(KEYS.length);
  });

  it('is refused by a topic that was made with other partitions, and leaves no progress topic beside it', async () => {
    const topic = await newTopic(2);
    expect(await write(topic).failure()).toMatch(
      /^LAYOUT_MISMATCH: .* has 2 partitions, but its keys are laid out over 4\./,
    );
    expect(await log.describeTopic(`${topic}.progress`)).toBeUndefined();
  });

  it('is refused by a topic that would replace event time with its own', async () => {
    const topic = await newTopic(4, { 'message.timestamp.type': 'LogAppendTime' });
    expect(await write(topic).failure()).toMatch(/^LAYOUT_MISMATCH: .*LogAppendTime.* Set it to CreateTime\./);
  });

  it('does not make a deleted topic again beside its old progress topic, whose offsets readers would wait for', async () => {
    const topic = await newKeyedTopic();
    await log.deleteTopic(topic);
    expect(await write(topic).failure()).toMatch(new RegExp(`^TOPIC_MISSING: .*Delete ${topic}.progress too`));
    expect(await log.describeTopic(topic)).toBeUndefined();
  });

  it('keeps event times that Kafka has no timestamp for', async () => {
    const [topic, fired] = [unique('keyed'), [] as string[]];
    await new LiveJob((env) => {
      env
        .fromCollection([-86_400_000, -1, 0, 4e12].map((time) => ({ key: 'LAX', time })))
        .assignTimestampsAndWatermarks(
          WatermarkStrategy.forMonotonousTimestamps<any>().withTimestampAssigner(({ time }) => time),
        )
        .keyBy(({ key }) => key, Types.STRING)
        .sinkTo(keyedTopicSink({ topic, partitions: 1, format: json() }));
    }).result;
    await new LiveJob(counter(topic, fired)).result;
    expect(fired).toEqual(['LAX -86400s 1', 'LAX -1s 1', 'LAX 0s 1', 'LAX 4000000000s 1']);
  });
});

describe('a topic with no progress topic', () => {
  const byKeyGroup = (from: number, to: number) => KEYS.flatMap((key, partition) => events(from, to, partition, [key]));

  it('is refused without a layout, with both ways out', async () => {
    const topic = await newTopic(4);
    await produce(topic, byKeyGroup(0, 1));
    expect(await read(topic).failure()).toMatch(
      /^LAYOUT_MISMATCH: .* has records but no topic \S+\.progress .* give keyedTopicSource its layout, .* kafkaSource and keyBy/,
    );
  });

  it('is windowed with no exchange, given its layout and a watermark strategy', async () => {
    const [topic, fired] = [await newTopic(4), [] as string[]];
    await produce(topic, byKeyGroup(0, 5));
    const reader = new LiveJob((env) => {
      const source = keyedTopicSource({ topic, format: json<Event>(), layout: { maxParallelism: 128 } });
      env
        .setParallelism(3)
        .fromSource(source, WatermarkStrategy.forMonotonousTimestamps())
        .reinterpretAsKeyedStream(({ key }) => key, Types.STRING)
        .window(TumblingEventTimeWindows.of('1s'))
        .apply((key, { start }, values) => void fired.push(`${key} ${start / 1000}s ${values.length}`))
        .print();
    });
    await reader.until(() => expect(fired.toSorted()).toEqual(counts(0, 4, 1).sort()));
    expect(await log.describeTopic(new JobNames(reader.name).journal)).toMatchObject({ partitions: 1 + 3 });
  });

  it('stops at the first misplaced record if the layout given is wrong, and names the layout as a cause', async () => {
    const topic = await newTopic(4);
    await produce(topic, byKeyGroup(0, 1));
    const failure = await read(topic, {}, { layout: { maxParallelism: 64 }, bounded: true }).failure();
    expect(failure).toMatch(/^WRONG_PARTITION: .* of 64\. .*Likely cause: .*key type or maxParallelism/);
  });

  it('is refused with a layout that has fewer key groups than it has partitions', async () => {
    const failure = await read(await newTopic(4), {}, { layout: { maxParallelism: 2 } }).failure();
    expect(failure).toMatch(/^LAYOUT_MISMATCH: .* has 4 partitions, so its writer's maxParallelism cannot be 2\./);
  });
});

describe('a malformed record', () => {
  it('in a keyed topic is named by topic, partition and offset', async () => {
    const topic = await newKeyedTopic();
    await produce(topic, [{ partition: 3, value: Buffer.from('{"key":') }]);
    expect(await read(topic).failure()).toMatch(
      new RegExp(`^MALFORMED_RECORD: .* topic ${topic}, partition 3, offset 2 is not JSON`),
    );
  });

  it('in the progress topic is named by topic and offset', async () => {
    const topic = await newKeyedTopic();
    const [offset] = await produce(`${topic}.progress`, [{ value: { format: 1, watermark: 5 } }]);
    expect(await read(topic).failure()).toMatch(
      new RegExp(`^CORRUPT_DATA: .* offset ${offset} of topic ${topic}.progress is not a progress record`),
    );
  });
});
