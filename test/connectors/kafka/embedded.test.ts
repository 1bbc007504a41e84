// What kafkaSource and kafkaSink do whatever the Log is. test/interop/kafka has them meet other clients.
import { type Format, json, kafkaSink, kafkaSource, type Sink, text } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { NotYetDecodable } from '../../../connectors/formats/format.js';
import type { Log } from '../../../src/contracts/log.js';
import { failure, inMemory, sorted, TestJob } from '../../runtime/support/jobs.js';
import { readAll, readValues } from '../../support/log-records.js';

async function fill(log: Log, topic: string, ...partitions: (string | null)[][]): Promise<void> {
  await log.ensureTopic({ topic, partitions: partitions.length });
  const writer = await log.openWriter('test');
  for (const [partition, values] of partitions.entries()) {
    const appender = await writer.appender({ topic, partition });
    for (const value of values) appender.append('key', value, 1);
  }
  await writer.seal().commit();
}

const reading = (options: object): TestJob<unknown> =>
  new TestJob((env) => env.fromSource(kafkaSource({ topic: 'in', format: json(), ...options })));

describe('a source', () => {
  it.each([
    [{ tombstones: 'null' }, [1, null, 2], 0],
    [{ tombstones: 'skip' }, [1, 2], 0],
    [{ onBadRecord: 'skip' }, [1, 2], 1],
  ])('with %j reads past a tombstone', async (options, expected, skippedRecords) => {
    const [backend, job] = [inMemory(), reading({ ...options, bounded: true })];
    await fill(backend.log, 'in', ['1', null, '2']);
    expect(await job.start(backend).done).toMatchObject({ skippedRecords });
    expect(await job.output(backend.log)).toEqual(expected);
  });

  it.each([
    [null, /topic in, partition 1, offset 1 .*tombstones: 'null' or 'skip'.*onBadRecord: 'skip' or a deadLetterTopic/],
    ['{', /topic in, partition 1, offset 1 is not JSON: .*onBadRecord: 'skip' or a deadLetterTopic/],
  ])('stops at the value %j, and names the place and the ways on', async (value, message) => {
    const backend = inMemory();
    await fill(backend.log, 'in', [], ['1', value]);
    await expect(reading({}).start(backend).done).rejects.toThrow(message);
  });

  it('of several topics goes on where it was at each parallelism', async () => {
    const backend = inMemory();
    const expected: string[] = [];
    for (const parallelism of [2, 3, 1]) {
      for (const topic of ['in-a', 'in-b']) {
        const values = [0, 1, 2].map((partition) => `${topic} ${partition} ${parallelism}`);
        await fill(backend.log, topic, ...values.map((value) => [value]));
        expected.push(...values);
      }
      const source = kafkaSource({ topic: /^in-/, format: text() });
      const job = new TestJob((env) => (env.setParallelism(parallelism), env.fromSource(source)), 'rescaled');
      const run = job.start(backend);
      await job.untilOutput(backend.log, expected.length);
      await run.stop();
      expect(sorted(await job.output(backend.log))).toEqual(sorted(expected));
    }
  });

  it.each([
    ['none of its topics', { topic: ['other', 'another'], bounded: true }],
    ['a topic that came after its end was fixed', { topic: ['in', 'other'], bounded: true }],
  ])('refuses to go on with %s', async (_, options) => {
    const [backend, first] = [inMemory(), reading({ bounded: true, onBadRecord: 'stop' })];
    for (const topic of ['in', 'other', 'another']) await fill(backend.log, topic, ['{']);
    await expect(first.start(backend).done).rejects.toMatchObject(failure('MALFORMED_RECORD'));
    const second = new TestJob((env) => env.fromSource(kafkaSource({ format: json(), ...options })), first.name);
    await expect(second.start(backend).done).rejects.toMatchObject(failure('INPUT_CHANGED', 'topic in'));
  });
});

describe('a record that is not yet decodable', () => {
  /** Text, of which `late` can be decoded only once `ready` has resolved. */
  function needing(ready: Promise<void>): Format<string> {
    let known = false;
    const fetched = ready.then(() => void (known = true));
    fetched.catch(() => {});
    return {
      ...text(),
      decoder: () => (bytes, start, end) => {
        const value = bytes.toString('utf8', start, end);
        if (value === 'late' && !known) throw new NotYetDecodable(fetched);
        return value;
      },
    };
  }

  it('holds its partition back over checkpoints and a restart, and is never a bad record', async () => {
    const backend = inMemory();
    await fill(backend.log, 'in', ['a', 'late', 'b'], ['c']);
    let arrive = (): void => {};
    const job = reading({
      format: needing(new Promise((resolve) => (arrive = resolve))),
      bounded: true,
      onBadRecord: 'skip',
    });
    const first = job.start(backend);
    await job.untilOutput(backend.log, 2);
    await first.stop();
    expect(await backend.log.groupPositions(`keyshed.${job.name}`)).toContainEqual({
      topic: 'in',
      partition: 0,
      offset: 1,
    });

    const second = job.start(backend);
    setTimeout(arrive, 50);
    expect(await second.done).toMatchObject({ ended: true, skippedRecords: 0 });
    expect(await job.output(backend.log)).toEqual(['a', 'c', 'late', 'b']);
  });

  it('stops the job if the wait fails', async () => {
    const backend = inMemory();
    await fill(backend.log, 'in', ['late']);
    const job = reading({ format: needing(Promise.reject(new Error('no such schema'))), onBadRecord: 'skip' });
    await expect(job.start(backend).done).rejects.toThrow('no such schema');
  });
});

describe('a sink', () => {
  const writing = (sink: Sink<number>): TestJob<number> =>
    new TestJob((env) => {
      const numbers = env.fromElements(1, 2, 3);
      numbers.sinkTo(sink);
      return numbers;
    });
  const atTwo = (good: unknown, bad: unknown) => (n: number) => (n === 2 ? bad : good);

  it.each<[string, object, string]>([
    ['a topic that cannot be', { topic: atTwo('out', 'a b') }, 'The topic for a message'],
    ["a job's private topic", { topic: atTwo('out', 'keyshed.other.journal') }, 'starts with keyshed.'],
    ['a missing key', { key: atTwo('k', undefined) }, 'The key for a message is undefined'],
    ['a key that its format refuses', { key: atTwo('k', 2), keyFormat: text() }, 'The key cannot be written as text'],
    ['a header that is a number', { headers: atTwo({}, { n: 2 }) }, 'A header is'],
    ['headers in a Map', { headers: atTwo([], new Map([['a', 'b']])) }, 'a list of { key, value }'],
    ['a timestamp before 1970', { timestamp: atTwo(0, -1) }, 'The timestamp for a message is -1'],
    ['a function that throws', { value: (n: number) => (n === 2 ? JSON.parse('{') : n) }, 'JSON'],
  ])('stops at %s, or skips that record', async (_, options, message) => {
    const [backend, sink] = [inMemory(), { topic: 'out', format: json<number>(), ...options }];
    await expect(writing(kafkaSink(sink)).start(backend).done).rejects.toThrow(message);
    expect(await writing(kafkaSink({ ...sink, onBadRecord: 'skip' })).start(backend).done).toMatchObject({
      skippedRecords: 1,
    });
    expect(await readValues(backend.log, { topic: 'out', partition: 0 })).toEqual(['1', '3']);
  });

  it('binds its formats to each topic that a record chooses', async () => {
    const backend = inMemory();
    const format: Format<number> = {
      ...json<number>(),
      bind: async (_job, { topic, part }) => ({ ...format, encoder: () => (n) => `${topic} ${part} ${n}` }),
    };
    await writing(kafkaSink({ topic: (n) => `t${n % 2}`, format, keyFormat: format, key: (n) => n })).start(backend)
      .done;
    const records = await readAll(backend.log, { topic: 't1', partition: 0 });
    expect(records.map(({ key, value }) => `${key}, ${value}`)).toEqual([
      't1 key 1, t1 value 1',
      't1 key 3, t1 value 3',
    ]);
  });
});

it.each<[(options: never) => unknown, object, string]>([
  [kafkaSource, { topic: [] }, 'The topic of kafkaSource'],
  [kafkaSource, { topic: ['a', 'b c'] }, "'b c'"],
  [kafkaSource, { keyFormat: text() }, 'Add messages: true'],
  [kafkaSource, { tombstones: null }, "'null' or 'skip'"],
  [kafkaSource, { onLostInput: true }, "'stop' or 'skip'"],
  [kafkaSource, { deadLetterTopic: 't' }, 'its own dead letters'],
  [kafkaSource, { startFrom: { group: 'g', offsets: {} } }, '{ offsets } or { group }'],
  [kafkaSource, { startFrom: { offsets: { 0: 5 } } }, 'like { orders:'],
  [kafkaSource, { startFrom: { offsets: { u: { 0: 5 } } } }, 'one that the source reads'],
  [kafkaSource, { startFrom: { offsets: { t: { 0: -1 } } } }, 'at least 0'],
  [kafkaSink, { compression: 'brotli' }, "'lz4' or 'zstd'"],
  [kafkaSink, { compact: true }, 'Add a key function'],
  [kafkaSink, { headers: {} }, 'a function'],
  [kafkaSink, { deadLetterTopic: 't' }, 'would mix dead letters'],
])('refuses wrong options when they are given (%#)', (create, options, message) => {
  expect(() => create({ topic: 't', format: json(), ...options } as never)).toThrow(message);
});
