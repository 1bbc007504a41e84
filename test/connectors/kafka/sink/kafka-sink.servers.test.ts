import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { json, kafkaSink, kafkaSource, WatermarkStrategy } from '../../../../src/index.js';
import { brokers } from '../../../services/addresses.js';
import { kafkaClasspath } from '../../../services/index.js';
import { jdkProgram } from '../../../services/system/java.js';
import { JavaClient } from '../../../support/java-client.js';
import { unique } from '../../../support/unique.js';
import { LiveJob, log, newTopic, produce } from '../support/live.js';

type Options<T> = Partial<Parameters<typeof kafkaSink<T>>[0]>;

let java: JavaClient;
beforeAll(async () => void (java = await JavaClient.start(brokers)));
afterAll(() => java.close());

function write<T>(values: T[], topic: string, options: Options<T> = {}): LiveJob {
  const given = { topic, format: json<T>(), ...options };
  return new LiveJob((env) => env.fromCollection(values).sinkTo(kafkaSink<T>(given as never)));
}

/** Each value is its own event time. */
function writeTimes(times: number[], topic: string): LiveJob {
  return new LiveJob((env) => {
    env
      .fromCollection(times)
      .assignTimestampsAndWatermarks(WatermarkStrategy.noWatermarks<number>().withTimestampAssigner((time) => time))
      .sinkTo(kafkaSink({ topic, format: json(), partitions: 1 }));
  });
}

async function javaPartitions(keys: string[], partitions: number): Promise<number[]> {
  const program = fileURLToPath(new URL('../support/JavaPartitions.java', import.meta.url));
  const env = { ...process.env, CLASSPATH: await kafkaClasspath() };
  const args = ['-XX:TieredStopAtLevel=1', program, String(partitions)];
  return execFileSync(await jdkProgram('java'), args, { env, input: keys.join('\n'), encoding: 'utf8' })
    .trim()
    .split('\n')
    .map(Number);
}

describe('partitions', () => {
  it('are those that the Java producer picks for the keys', async () => {
    const keys = [
      '',
      'Zürich',
      '東京',
      '😀',
      ...Array.from({ length: 200 }, (_, n) => `${'é'.repeat(n % 3)}${'k'.repeat(n % 7)}${n}`),
    ];
    const topic = unique('sink');
    await write(keys, topic, { partitions: 7, key: (key) => key }).result;

    const expected = await javaPartitions(keys, 7);
    const found = (await java.readCommitted(topic)).map(({ key, value, partition }) => `${key} ${value} ${partition}`);
    expect(found.sort()).toEqual(keys.map((key, index) => `${key} "${key}" ${expected[index]}`).sort());
  });

  it('all get their share of records that have no key', async () => {
    const topic = unique('sink');
    await write([...Array(20_000).keys()], topic, { partitions: 3 }).result;
    const records = await java.readCommitted(topic);
    expect(records).toHaveLength(20_000);
    expect(new Set(records.map(({ key, partition }) => `${key} ${partition}`))).toEqual(
      new Set(['null 0', 'null 1', 'null 2']),
    );
  });
});

describe('timestamps', () => {
  it('are the event times, however old or far ahead, in a topic that the sink created', async () => {
    const [topic, times] = [unique('sink'), [0, Date.UTC(2001, 0, 1), Date.UTC(2200, 0, 1)]];
    const job = writeTimes(times, topic);
    await job.result;
    expect((await java.readCommitted(topic)).map(({ timestamp }) => timestamp)).toEqual(times);
    expect(job.warnings).toEqual([]);
  });

  it('are the present where there is no event time, or one before 1970', async () => {
    const [topic, before] = [await newTopic(1), Date.now()];
    await Promise.all([write([1], topic).result, writeTimes([-1, -5000], topic).result]);
    const stamps = (await java.readCommitted(topic)).map(({ timestamp }) => timestamp);
    expect(stamps.map((stamp) => stamp >= before && stamp <= Date.now())).toEqual([true, true, true]);
  });

  it("bring one warning if they are beyond an existing topic's retention", async () => {
    const job = writeTimes([1000, 2000], await newTopic(1, { 'retention.ms': '86400000' }));
    await job.result;
    expect(job.warnings).toEqual([expect.stringMatching(/1970-01-01T00:00:01.000Z.* Raise the topic's retention\.ms/)]);
  });

  it('stop the job with the setting to change if an existing topic refuses them', async () => {
    const topic = await newTopic(1, { 'message.timestamp.after.max.ms': '3600000' });
    expect(await writeTimes([Date.UTC(2200, 0, 1)], topic).failure()).toMatch(
      /^INVALID_TIMESTAMP: .*message\.timestamp\.after\.max\.ms/,
    );
    expect(await java.readCommitted(topic)).toEqual([]);
  });
});

describe('the topic', () => {
  it('is created with no limit on retention, unless one is given', async () => {
    const [kept, limited] = [unique('sink'), unique('sink')];
    await Promise.all([write([], kept).result, write([], limited, { partitions: 5, retention: '2d' }).result]);
    expect(await log.describeTopic(kept)).toMatchObject({ config: { 'retention.ms': '-1' } });
    expect(await log.describeTopic(limited)).toMatchObject({ partitions: 5, config: { 'retention.ms': '172800000' } });
  });

  it('is left as it is if it exists', async () => {
    const topic = await newTopic(2, { 'retention.ms': '60000' });
    await write([1], topic, { partitions: 5, retention: '2d' }).result;
    expect(await log.describeTopic(topic)).toMatchObject({ partitions: 2, config: { 'retention.ms': '60000' } });
  });
});

describe('the job stops, and commits nothing of the batch,', () => {
  it.each<[string, unknown, Options<any>, RegExp]>([
    [
      'at a key that is no string',
      5,
      { key: (value) => value },
      /^INVALID_ARGUMENT: .*The key for a message .*a string/,
    ],
    ['at a value that JSON cannot hold', undefined, {}, /^UNSUPPORTED_VALUE: .*cannot be written as JSON/],
    ['at a record that is too large', 'x'.repeat(2_000_000), {}, /^RECORD_TOO_LARGE: .*max\.message\.bytes/],
  ])('%s', async (_, value, options, failure) => {
    const topic = unique('sink');
    expect(await write(['fine', value], topic, options).failure()).toMatch(failure);
    expect(await java.readCommitted(topic)).toEqual([]);
  });
});

describe('lag tools', () => {
  it("find a running job's positions as the offsets of the group keyshed.<job>", async () => {
    const topic = await newTopic(2);
    await produce(
      topic,
      [0, 1, 1].map((partition) => ({ partition, value: 1 })),
    );
    const job = new LiveJob(
      (env) =>
        env
          .fromSource(kafkaSource({ topic, format: json() }))
          .sinkTo(kafkaSink({ topic: unique('sink'), format: json() })),
      unique('job'),
      { housekeepingInterval: 10 },
    );
    // Each is past its partition's commit marker too, so that the lag shown is zero.
    const expected = { [`${topic}-0`]: 2, [`${topic}-1`]: 3 };
    await job.until(async () => expect(await java.groupOffsets(`keyshed.${job.name}`)).toEqual(expected));
  });
});
