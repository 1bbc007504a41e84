// What the keyed connectors share with kafkaSource and kafkaSink.
import { json, keyedTopicSink, keyedTopicSource, Types } from 'keyshed';
import { expect, it } from 'vitest';
import type { Format, FormatUse } from '../../../../connectors/formats/format.js';
import type { KeyedTopicSinkOptions } from '../../../../connectors/kafka/keyed/keyed-topic-sink.js';
import type { Log, LogWriter } from '../../../../src/contracts/log.js';
import type { Backend } from '../../../../src/runtime/context/job-context.js';
import { overriding } from '../../../runtime/support/faults.js';
import { failure, inMemory, sorted, TestJob } from '../../../runtime/support/jobs.js';
import { readAll } from '../../../support/log-records.js';
import { byMurmur2, fill } from '../support/placing.js';

interface Reading {
  sensor: string;
  celsius: number;
}

const READINGS = [
  { sensor: 'a', celsius: 1 },
  { sensor: 'b', celsius: NaN },
  { sensor: 'c', celsius: 3 },
];

function write(backend: Backend, options: Partial<KeyedTopicSinkOptions<Reading>>, readings = READINGS) {
  return new TestJob((env) => {
    const stream = env.fromCollection(readings);
    stream
      .keyBy('sensor', Types.STRING)
      .sinkTo(keyedTopicSink({ topic: 'keyed', partitions: 2, format: json(), ...options }));
    return stream.map(({ sensor }) => sensor);
  }).start(backend).done;
}

async function read(backend: Backend, options: { format?: Format<Reading>; deadLetterTopic?: string } = {}) {
  const job = new TestJob((env) =>
    env
      .fromSource(keyedTopicSource({ topic: 'keyed', format: json<Reading>(), ...options }))
      .reinterpretAsKeyedStream('sensor')
      .map(({ sensor }) => sensor),
  );
  await job.start(backend).done;
  return sorted(await job.output(backend.log));
}

async function deadLetters({ log }: Backend): Promise<string[]> {
  const letters = await readAll(log, { topic: 'dead', partition: 0 });
  return letters.map(({ key, headers }) => `${key} ${headers.find((header) => header.key === 'keyshed.error')!.value}`);
}

it('a record that cannot be written stops the sink, or is skipped, or becomes a dead letter', async () => {
  await expect(write(inMemory(), {})).rejects.toMatchObject(
    failure('UNSUPPORTED_VALUE', 'give keyedTopicSink onBadRecord'),
  );
  const [skipping, keeping] = [inMemory(), inMemory()];
  expect(await write(skipping, { onBadRecord: 'skip' })).toMatchObject({ skippedRecords: 1 });
  await write(keeping, { deadLetterTopic: 'dead' });
  expect([await read(skipping), await read(keeping)]).toEqual([
    ['a', 'c'],
    ['a', 'c'],
  ]);
  expect(await deadLetters(keeping)).toEqual(['b UNSUPPORTED_VALUE']);
});

it('a record that cannot be read stops the source or becomes a dead letter, but a misplaced one always stops it', async () => {
  const backend = inMemory();
  await write(backend, { onBadRecord: 'skip' });
  await fill(backend.log, 'keyed', 2, [{ partition: 0, key: 'x', value: Buffer.from('{') }]);
  await expect(read(backend)).rejects.toMatchObject(failure('MALFORMED_RECORD', 'give keyedTopicSource onBadRecord'));
  expect(await read(backend, { deadLetterTopic: 'dead' })).toEqual(['a', 'c']);
  expect(await deadLetters(backend)).toEqual(['x MALFORMED_RECORD']);

  await fill(
    backend.log,
    'keyed',
    2,
    [0, 1].map((partition) => ({ partition, value: READINGS[0] })),
  );
  await expect(read(backend, { deadLetterTopic: 'dead' })).rejects.toMatchObject(failure('WRONG_PARTITION'));
});

it('the sink asks for compression in every partition', async () => {
  const backend = inMemory();
  const asked: string[] = [];
  const log = overriding<Log>(backend.log, {
    async openWriter(id) {
      const writer = await backend.log.openWriter(id);
      return overriding<LogWriter>(writer, {
        appender(to, options) {
          if (to.topic === 'keyed') asked.push(`${to.partition} ${options?.compression}`);
          return writer.appender(to, options);
        },
      });
    },
  });
  await write({ ...backend, log }, { compression: 'zstd', onBadRecord: 'skip' });
  expect(asked).toEqual(['0 zstd', '1 zstd']);
  expect(await read(backend)).toEqual(['a', 'c']);
});

it('both bind a format that has to look something up', async () => {
  const [backend, uses] = [inMemory(), new Set<string>()];
  const unbound = (): never => expect.unreachable();
  const bind = async (_: unknown, { direction, topic, part }: FormatUse) => (
    uses.add(`${direction} ${topic} ${part}`),
    json<Reading>()
  );
  const format = { name: 'bound', encoder: unbound, decoder: unbound, bind };
  await write(backend, { format }, READINGS.slice(0, 1));
  expect(await read(backend, { format })).toEqual(['a']);
  expect([...uses]).toEqual(['write keyed value', 'read keyed value']);
});

it("a source of messages is keyed by the message's key, tombstones included", async () => {
  const backend = inMemory();
  const messages = [1, null].flatMap((value) =>
    [...'abc'].map((key) => ({ key, value, partition: byMurmur2(Buffer.from(key), 3) })),
  );
  await fill(backend.log, 'table', 3, messages);
  const options = {
    topic: 'table',
    format: json<number>(),
    layout: { partitioner: 'murmur2' },
    bounded: true,
  } as const;
  const job = new TestJob((env) =>
    env
      .fromSource(keyedTopicSource({ ...options, messages: true, tombstones: 'null' }))
      .reinterpretAsKeyedStream(({ key }) => key!)
      .fold('', (seen: string, { key, value }) => `${seen}${key}=${value};`),
  );
  await job.start(backend).done;
  expect(sorted(await job.output(backend.log))).toEqual(
    [...'abc'].flatMap((key) => [`${key}=1;`, `${key}=1;${key}=null;`]),
  );
});
