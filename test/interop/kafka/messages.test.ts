import { bytes, json, type KafkaMessage, kafkaSink, kafkaSource, text } from 'keyshed';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { eventually, LiveJob, log, newTopic } from '../../connectors/kafka/support/live.js';
import { runInterrupted, FILE_READER } from '../../jobs/support/interrupt.js';
import { scratchFile } from '../../service/keyshed-process.js';
import { keyshedRun } from '../../service/on-kafka.js';
import { brokers } from '../../services/addresses.js';
import { JavaClient, type RawRecord } from '../../support/java-client.js';
import { unique } from '../../support/unique.js';

let java: JavaClient;
beforeAll(async () => void (java = await JavaClient.start(brokers)));
afterAll(() => java.close());

const HEADERS = [
  { key: 'trace', value: Buffer.from('a') },
  { key: 'constructor', value: null },
  { key: 'trace', value: Buffer.of(0xff, 0) },
  { key: 'größe', value: Buffer.alloc(0) },
];
const about = ({ headers }: RawRecord): Record<string, string> =>
  Object.fromEntries(
    headers.filter(({ key }) => key.startsWith('keyshed.')).map(({ key, value }) => [key.slice(8), String(value)]),
  );

describe('whole messages', () => {
  it("are read as Java's producer wrote them", async () => {
    const topic = await newTopic(2);
    await java.produce(topic, [
      { partition: 1, key: '{"id":7}', value: '"seven"', timestamp: 1000, headers: HEADERS },
      { partition: 1, key: null, value: '"no key"', timestamp: 0 },
      { partition: 1, key: '{"id":7}', value: null, timestamp: 3000 },
    ]);
    const seen: KafkaMessage<string | null, { id: number }>[] = [];
    const keyFormat = json<{ id: number }>();
    const source = kafkaSource({
      topic,
      format: json<string>(),
      keyFormat,
      messages: true,
      tombstones: 'null',
      bounded: true,
    });
    await new LiveJob((env) => env.fromSource(source).addSink((message) => void seen.push(message))).result;
    expect(seen).toEqual([
      { topic, partition: 1, offset: 0, timestamp: 1000, key: { id: 7 }, value: 'seven', headers: HEADERS },
      { topic, partition: 1, offset: 1, timestamp: 0, key: null, value: 'no key', headers: [] },
      { topic, partition: 1, offset: 2, timestamp: 3000, key: { id: 7 }, value: null, headers: [] },
    ]);
  });

  it("reach Java's consumer unchanged, through an exchange and a compressed sink", async () => {
    const [topic, copy] = [await newTopic(1), unique('copy')];
    await java.produce(topic, [
      { partition: 0, key: Buffer.of(0, 0, 0, 0xfe), value: Buffer.of(0xc3), timestamp: 5, headers: HEADERS },
      { partition: 0, key: '', value: '', timestamp: 4 },
      { partition: 0, key: 'gone', value: null, timestamp: 6, headers: HEADERS },
      { partition: 0, key: null, value: 'x', timestamp: 7 },
    ]);
    const formats = { format: bytes(), keyFormat: bytes() };
    await new LiveJob((env) =>
      env
        .fromSource(kafkaSource({ topic, ...formats, messages: true, tombstones: 'null', bounded: true }))
        .keyBy('topic')
        .map((message) => message)
        .slotSharingGroup('beyond an exchange')
        .sinkTo(
          kafkaSink({
            topic: copy,
            ...formats,
            partitions: 1,
            compression: 'zstd',
            key: ({ key }) => key,
            value: ({ value }) => value,
            headers: ({ headers }) => headers,
          }),
        ),
    ).result;
    expect(await java.readRaw(copy)).toEqual(await java.readRaw(topic));
  });

  it('are written with a key format, headers from an object and a timestamp of their own', async () => {
    const topic = unique('sink');
    await new LiveJob((env) =>
      env.fromElements({ id: 1, at: 1234 }).sinkTo(
        kafkaSink({
          topic,
          format: text(),
          keyFormat: json(),
          key: ({ id }) => ({ id }),
          value: () => 'ü',
          headers: () => ({ from: 'Zürich', none: null }),
          timestamp: ({ at }) => at,
        }),
      ),
    ).result;
    const headers = [
      { key: 'from', value: Buffer.from('Zürich') },
      { key: 'none', value: null },
    ];
    expect(await java.readRaw(topic)).toMatchObject([
      { key: Buffer.from('{"id":1}'), value: Buffer.from('ü'), timestamp: 1234, headers },
    ]);
  });
});

describe('dead letters', () => {
  it('of a source hold the original key, value and headers, then the cause and the place', async () => {
    const [topic, deadLetterTopic] = [await newTopic(2), unique('dead')];
    const bad = [
      { partition: 1, key: 'a', value: Buffer.of(0x7b, 0xff), timestamp: 20, headers: HEADERS },
      { partition: 1, key: 'b', value: null, timestamp: 21 },
      { partition: 1, key: Buffer.of(0xff), value: '2', timestamp: 22 },
    ];
    await java.produce(topic, [{ partition: 1, value: '1' }, ...bad, { partition: 1, value: '3' }]);
    const seen: unknown[] = [];
    const source = kafkaSource({ topic, format: json(), messages: true, deadLetterTopic, bounded: true });
    const job = new LiveJob((env) => env.fromSource(source).addSink(({ value }) => void seen.push(value)));
    expect(await job.result).toMatchObject({ deadLetters: 3, skippedRecords: 0 });
    expect(seen).toEqual([1, 3]);

    const letters = await java.readRaw(deadLetterTopic);
    const originals = (await java.readRaw(topic)).slice(1, 4);
    expect(letters.map(({ key, value }) => [key, value])).toEqual(originals.map(({ key, value }) => [key, value]));
    expect(letters[0]!.headers.slice(0, HEADERS.length)).toEqual(HEADERS);
    expect(letters.map(about)).toEqual(
      [/is not JSON/, /tombstone/, /^The key .* is not text/].map((cause, index) => ({
        job: job.name,
        error: 'MALFORMED_RECORD',
        cause: expect.stringMatching(cause),
        topic,
        partition: '1',
        offset: String(index + 1),
        time: String(20 + index),
      })),
    );
  });

  it('of a sink hold a result that is too large, and one that the format cannot hold', async () => {
    const [topic, deadLetterTopic, large] = [unique('sink'), unique('dead'), 'x'.repeat(1_500_000)];
    const sink = kafkaSink({ topic, format: json<unknown>(), key: () => 'k', deadLetterTopic });
    const job = new LiveJob((env) => env.fromCollection<unknown>([1, large, { n: NaN }, 2]).sinkTo(sink));
    expect(await job.result).toMatchObject({ deadLetters: 2 });
    expect((await java.readCommitted(topic)).map(({ value }) => value)).toEqual(['1', '2']);
    const letters = await java.readRaw(deadLetterTopic);
    expect(letters.map(({ key, value }) => `${key} ${value}`)).toEqual([`k "${large}"`, 'k {"n":"NaN"}']);
    expect(letters.map(about)).toMatchObject([
      { error: 'RECORD_TOO_LARGE', topic },
      { error: 'UNSUPPORTED_VALUE', topic },
    ]);
  });

  const JOB = `
    import { defineJob, json, kafkaSink, kafkaSource } from 'keyshed';
    export default defineJob('sift', (env, { topic }) => {
      env
        .fromSource(kafkaSource({ topic, format: json(), bounded: true, deadLetterTopic: topic + '-unread' }))
        .map((n) => (n % 100 === 1 ? { n, share: NaN } : n))
        .sinkTo(kafkaSink({ topic: (n) => topic + '-out', format: json(), deadLetterTopic: topic + '-unsent' }));
    });`;

  it.each(['before the Kafka commit', 'after the Kafka commit'] as const)(
    'are written exactly once if the process is killed %s',
    async (point) => {
      const topic = await newTopic(1);
      const numbers = [...Array(30_000).keys()];
      const input = numbers.map((n) => ({ partition: 0, value: n % 100 === 0 ? `bad ${n}` : String(n) }));
      await java.produce(topic, input);
      const valuesOf = async (suffix: string) =>
        (await java.readCommitted(`${topic}-${suffix}`)).map(({ value }) => value);
      const command = { file: scratchFile('sift.mjs', JOB), name: unique('sift'), params: { topic } };

      const { signal, stderr } = await runInterrupted(command, FILE_READER, point).exit;
      expect(signal, stderr).toBe('SIGKILL');
      const unread = `${topic}-unread`;
      await eventually(async () => {
        const [[stable], [end]] = [await log.offsets(unread, 'stable'), await log.offsets(unread, 'end')];
        expect(stable! < end!, 'dead letters are left in an open transaction').toBe(point.startsWith('before'));
      });
      const before = (await valuesOf('unread')).length;
      expect([before > 0, before < 300]).toEqual([true, true]);

      await keyshedRun(command).succeeds();
      expect(await valuesOf('unread')).toEqual(numbers.filter((n) => n % 100 === 0).map((n) => `bad ${n}`));
      expect(await valuesOf('unsent')).toEqual(
        numbers.filter((n) => n % 100 === 1).map((n) => `{"n":${n},"share":"NaN"}`),
      );
      expect(await valuesOf('out')).toEqual(numbers.filter((n) => n % 100 > 1).map(String));
    },
  );
});
