import { describe, expect, it } from 'vitest';
import type { KafkaSourceOptions } from '../../../../connectors/kafka/source/kafka-source.js';
import { json, kafkaSink, kafkaSource, TumblingEventTimeWindows, WatermarkStrategy } from '../../../../src/index.js';
import { send } from '../../../support/log-records.js';
import { unique } from '../../../support/unique.js';
import { counts, type Event, events } from '../support/counting.js';
import { LiveJob, log, type Message, newTopic, produce, valuesIn } from '../support/live.js';

type Options = Partial<KafkaSourceOptions<number>>;

/** Copies the topic to `<topic>-copy`. `look` sees each value on the way. */
function copy(topic: string, options: Options = {}, name?: string, look = (_value: number): void => {}): LiveJob {
  return new LiveJob((env) => {
    env
      .fromSource(kafkaSource({ topic, format: json<number>(), ...options }))
      .map((value) => (look(value), value))
      .sinkTo(kafkaSink({ topic: `${topic}-copy`, format: json(), partitions: 1 }));
  }, name);
}

const copied = async (topic: string): Promise<number[]> =>
  (await valuesIn<number>(`${topic}-copy`)).sort((a, b) => a - b);
const range = (from: number, to: number): number[] => Array.from({ length: to - from }, (_, index) => from + index);

/** Each number is stamped with itself, and the partitions take turns. */
function numbers(from: number, to: number, partitions = 1): Message[] {
  return range(from, to).map((value) => ({ value, timestamp: value, partition: value % partitions }));
}

describe('startFrom', () => {
  it.each<[string, Options['startFrom'], number]>([
    ['is the earliest record unless set', undefined, 0],
    ['may be a time', 5, 5],
    ['may be a Date', new Date(7), 7],
    ['may be a time after the last record', 1000, 10],
  ])('%s', async (_, startFrom, first) => {
    const topic = await newTopic(3);
    await produce(topic, numbers(0, 10, 3));
    await copy(topic, { startFrom, bounded: true }).result;
    expect(await copied(topic)).toEqual(range(first, 10));
  });

  it('is not misled by commit markers, which carry the time of the commit', async () => {
    const topic = await newTopic(1);
    const writer = await log.openWriter(unique('writer'));
    const appender = await writer.appender({ topic, partition: 0 });
    for (const value of [1, 2, 3, 7, 4, 8]) {
      appender.append(null, String(value), value);
      await writer.seal().commit();
    }
    await writer.close();
    await copy(topic, { startFrom: 5, bounded: true }).result;
    expect(await copied(topic)).toEqual([4, 7, 8]);
  });

  it("'latest' skips what came before the first start, but not what comes while the job is down", async () => {
    const topic = await newTopic(2);
    await produce(topic, numbers(0, 10, 2));
    const job = await copy(topic, { startFrom: 'latest' }).started();
    await job.stop();
    await produce(topic, numbers(10, 20, 2));
    await copy(topic, { startFrom: 'latest' }, job.name).until(async () =>
      expect(await copied(topic)).toEqual(range(10, 20)),
    );
  });
});

describe('a bounded source', () => {
  it('ends at the offsets of its first start, also after a restart', async () => {
    const topic = await newTopic(2);
    await produce(topic, numbers(0, 30_000, 2));
    const job: LiveJob = copy(topic, { bounded: true }, undefined, () => void job.stop());
    expect((await job.result).ended).toBe(false);
    expect((await copied(topic)).length).toBeLessThan(30_000);

    await produce(topic, numbers(30_000, 30_010, 2));
    expect((await copy(topic, { bounded: true }, job.name).result).ended).toBe(true);
    expect(await copied(topic)).toEqual(range(0, 30_000));
  });

  it('ends on an empty topic', async () => {
    expect((await copy(await newTopic(2), { bounded: true }).result).ended).toBe(true);
  });

  it('waits for a transaction that is open at its start, and leaves out one that is aborted', async () => {
    const from = { topic: await newTopic(1), partition: 0 };
    const [aborting, committing] = [await log.openWriter(unique('test')), await log.openWriter(unique('test'))];
    await send(aborting, from, ['1']);
    const open = await send(committing, from, ['2']);
    const job = await copy(from.topic, { bounded: true }).started();
    await Promise.all([aborting.close(), open.commit()]);
    await job.result;
    expect(await copied(from.topic)).toEqual([2]);
  });
});

describe('the job stops', () => {
  it('if input was removed before it was read, and says how much', async () => {
    const topic = await newTopic(1);
    const job = await copy(topic).started();
    await job.stop();
    await produce(topic, numbers(0, 10));
    await log.trim({ topic, partition: 0 }, 4);
    expect(await copy(topic, {}, job.name).failure()).toMatch(
      new RegExp(`^INPUT_LOST: .*${topic}.*partition 0 from offset 0: .* 4 offsets were removed unread`),
    );
    expect(await copied(topic)).toEqual([]);
  });

  it('if its position is in another topic than it now reads', async () => {
    const [before, now] = [await newTopic(1), await newTopic(1)];
    const job = await copy(before).started();
    await job.stop();
    expect(await copy(now, {}, job.name).failure()).toMatch(new RegExp(`^INPUT_CHANGED: .*${now}.*${before}`));
  });

  it('if the topic does not exist, which it does not create', async () => {
    const topic = unique('missing');
    expect(await copy(topic).failure()).toMatch(new RegExp(`^TOPIC_MISSING: .*Topic ${topic} does not exist`));
    expect(await log.describeTopic(topic)).toBeUndefined();
  });

  it.each([
    ['is not JSON', Buffer.from('{"a":')],
    ['is not UTF-8', Buffer.of(0x22, 0xff, 0x22)],
    ['is empty', Buffer.alloc(0)],
  ])('at a record that %s, and names its topic, partition and offset', async (_, value) => {
    const topic = await newTopic(2);
    await produce(topic, [...numbers(0, 6, 2), { partition: 1, value }]);
    expect(await copy(topic).failure()).toMatch(
      new RegExp(`^MALFORMED_RECORD: .* topic ${topic}, partition 1, offset 3 is not JSON: \\S`),
    );
  });

  it('at a record that makes a function throw, and names the operator and the record', async () => {
    const topic = await newTopic(1);
    await produce(topic, numbers(0, 6));
    const job = copy(topic, {}, undefined, (value) => {
      if (value === 4) throw new Error('four');
    });
    expect(await job.failure()).toMatch(
      new RegExp(`^FUNCTION_FAILED: .*map-1, at topic ${topic}, partition 0, offset 4: four$`),
    );
  });
});

describe('watermarks are kept for each partition', () => {
  function count(topic: string, fired: string[], where: 'at the source' | 'after it', idleness?: number): LiveJob {
    const plain = WatermarkStrategy.forMonotonousTimestamps<Event>();
    const strategy = idleness ? plain.withIdleness(idleness) : plain;
    const source = kafkaSource({ topic, format: json<Event>() });
    return new LiveJob((env) => {
      (where === 'at the source'
        ? env.fromSource(source, strategy)
        : env.fromSource(source).assignTimestampsAndWatermarks(strategy)
      )
        .keyBy(({ key }) => key)
        .window(TumblingEventTimeWindows.of('1s'))
        .apply((key, { start }, values) => void fired.push(`${key} ${start / 1000}s ${values.length}`))
        .print();
    });
  }

  it.each([
    ['at the source', undefined],
    ['at the source', 1],
    ['after it', undefined],
  ] as const)('so a backlog makes no record late, with the strategy %s and idleness %s', async (where, idleness) => {
    const [topic, fired] = [await newTopic(3), [] as string[]];
    for (const partition of [0, 1, 2]) await produce(topic, events(0, 5000, partition, ['LAX']));
    const job = count(topic, fired, where, idleness);
    await job.until(() => expect(fired).toHaveLength(4999));
    expect(fired).toEqual(counts(0, 4999, 3, ['LAX']));
    expect((await job.stop()).lateRecords).toBe(0);
  });

  it('so time moves with the slowest', async () => {
    const [topic, fired] = [await newTopic(2), [] as string[]];
    await produce(topic, events(0, 100, 0, ['LAX']));
    const job = count(topic, fired, 'at the source');
    for (const second of [0, 3]) {
      await produce(topic, events(second, second + 3, 1, ['LAX']));
      await job.until(() => expect(fired).toEqual(counts(0, second + 2, 2, ['LAX'])));
    }
  });

  it('and an empty partition stops holding time back once it is idle', async () => {
    const [topic, fired] = [await newTopic(2), [] as string[]];
    await produce(topic, events(0, 3, 0, ['LAX']));
    await count(topic, fired, 'at the source', 50).until(() => expect(fired).toEqual(counts(0, 2, 1, ['LAX'])));
  });
});
