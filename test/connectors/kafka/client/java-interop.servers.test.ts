import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connectKafka } from '../../../../connectors/kafka/client/kafka-log.js';
import { createLogger } from '../../../../src/base/logger.js';
import { COMPRESSIONS, type Header, type Log, type TopicPartition } from '../../../../src/contracts/log.js';
import { brokers } from '../../../services/addresses.js';
import { NamedMember } from '../../../support/group-member.js';
import { JavaClient } from '../../../support/java-client.js';
import { commit, numbered, readAll, readValues, send } from '../../../support/log-records.js';
import { unique } from '../../../support/unique.js';

let log: Log;
let java: JavaClient;
beforeAll(async () => {
  java = await JavaClient.start(brokers);
  log = await connectKafka({ brokers, logger: createLogger('warn') });
});
afterAll(() => Promise.all([log.close(), java.close()]));

async function newTopic(config: Record<string, string> = {}): Promise<TopicPartition> {
  const topic = unique('interop');
  const anyTime = { 'retention.ms': '-1', 'message.timestamp.after.max.ms': '9223372036854775807' };
  await log.ensureTopic({ topic, partitions: 1, config: { ...anyTime, ...config } });
  return { topic, partition: 0 };
}

const HEADERS = [
  { key: 'trace', value: Buffer.from('1') },
  { key: 'größe', value: null },
  { key: 'trace', value: Buffer.alloc(0) },
  { key: 'constructor', value: Buffer.of(0xff) },
];

interface Sample {
  offset?: number;
  timestamp: number;
  key: string | Buffer | null;
  value: string | Buffer | null;
  headers: Header[];
}

const SAMPLES: Sample[] = [
  { key: 'plain', value: '{"a":1}', timestamp: 1000, headers: [] },
  { key: null, value: 'no key', timestamp: 999, headers: HEADERS },
  { key: 'tombstone', value: null, timestamp: 0, headers: [] },
  { key: '', value: '', timestamp: Number.MAX_SAFE_INTEGER, headers: [] },
  { key: 'Zürich', value: '東京 😀'.repeat(3000), timestamp: 1_700_000_000_000, headers: HEADERS.slice(1) },
  { key: Buffer.alloc(4), value: Buffer.of(0xc3, 0x28), timestamp: 2 ** 31, headers: [] },
  ...numbered('bulk', 6000, 90).map((value, index) => ({
    key: `k${index}`,
    value,
    timestamp: (index * 7919) % 10_007,
    headers: [],
  })),
];

/** Text compares far faster than buffers do. */
function comparable(records: readonly Sample[]): string[] {
  const hex = (payload: string | Buffer | null): string | null => payload && Buffer.from(payload).toString('hex');
  return records.map(({ offset, timestamp, key, value, headers }, index) =>
    JSON.stringify([offset ?? index, timestamp, hex(key), hex(value), headers]),
  );
}

describe('the Java client reads what we write', () => {
  it('every kind of key, value, header and timestamp, across several batches', async () => {
    const to = await newTopic();
    const writer = await log.openWriter(unique('writer'));
    const appender = await writer.appender(to);
    for (const { key, value, timestamp, headers } of SAMPLES) appender.append(key, value, timestamp, headers);
    await writer.seal().commit();
    expect(comparable(await java.readRaw(to.topic))).toEqual(comparable(SAMPLES));
  });

  it('only the committed ones of interleaved transactions', async () => {
    const to = await newTopic();
    const fencedId = unique('writer');
    const [closed, kept, fenced] = await Promise.all(
      [unique('writer'), unique('writer'), fencedId].map((id) => log.openWriter(id)),
    );
    await send(closed!, to, ['closed']);
    const first = await send(kept!, to, ['kept 1']);
    await send(fenced!, to, ['fenced']);
    await first.commit();
    await log.openWriter(fencedId);
    await commit(kept!, to, ['kept 2']);
    await closed!.close();
    await send(kept!, to, ['still open']);
    expect(await java.readCommitted(to.topic)).toMatchObject([{ value: 'kept 1' }, { value: 'kept 2' }]);
  });

  it("published positions, as a group's offsets", async () => {
    const to = await newTopic();
    const group = unique('group');
    await log.publishPositions(group, [
      { ...to, offset: 2 ** 40 },
      { topic: unique('missing'), partition: 0, offset: 1 },
    ]);
    expect(await java.groupOffsets(group)).toEqual({ [`${to.topic}-0`]: 2 ** 40 });
  });

  it('a group of workers as no consumer group, and no offsets once it is deleted', async () => {
    const [workers, positions] = [unique('group'), unique('group')];
    await log.publishPositions(positions, [{ ...(await newTopic()), offset: 1 }]);
    await new NamedMember(log, workers, 'a').member.confirm();
    expect(await java.groups()).toMatchObject({ [workers]: 'keyshed', [positions]: '' });
    const listed = await java.consumerGroups();
    expect([listed.includes(workers), listed.includes(positions)]).toEqual([false, true]);
    await log.deleteGroup(positions);
    expect(await java.groupOffsets(positions)).toEqual({});
  });
});

describe('we read what the Java client writes', () => {
  it.each(COMPRESSIONS)('every kind of key, value, header and timestamp, with compression %s', async (codec) => {
    const from = await newTopic();
    const records = SAMPLES.map((sample) => ({ ...sample, partition: 0 }));
    await java.produce(from.topic, records, { 'compression.type': codec });
    expect(comparable(await readAll(log, from))).toEqual(comparable(SAMPLES));
  });

  it('ordinary timestamps exactly, in a batch that starts with Long.MAX_VALUE', async () => {
    const from = await newTopic();
    const timestamps = [2n ** 63n - 1n, 1_700_000_000_001n];
    await java.produce(
      from.topic,
      timestamps.map((timestamp) => ({ partition: 0, value: 'a', timestamp })),
    );
    expect((await readAll(log, from)).map(({ timestamp }) => timestamp)).toEqual([2 ** 63, 1_700_000_000_001]);
  });

  it("the broker's timestamps, on a topic that sets them", async () => {
    const from = await newTopic({ 'message.timestamp.type': 'LogAppendTime' });
    await java.produce(
      from.topic,
      [1, 500].map((timestamp) => ({ partition: 0, value: 'a', timestamp })),
    );
    const expected = (await java.readCommitted(from.topic)).map(({ timestamp }) => ({ timestamp }));
    expect(expected[0]?.timestamp).toBeGreaterThan(500);
    expect(await readAll(log, from)).toMatchObject(expected);
  });

  it('one batch of 140,000 records', async () => {
    const from = await newTopic({ 'max.message.bytes': '4000000' });
    const records = Array.from({ length: 140_000 }, () => ({ partition: 0, value: null, timestamp: 1 }));
    await java.produce(from.topic, records, { 'batch.size': 3_000_000, 'max.request.size': 4_000_000 });
    expect((await readAll(log, from)).length).toBe(140_000);
  });

  it('only the committed ones of interleaved transactions, from every offset', async () => {
    const from = await newTopic();
    const producers = {
      a: java.transactions(),
      b: java.transactions({ 'compression.type': 'gzip' }),
      c: java.transactions(),
    };
    // A letter sends two records, and is followed by + to commit or - to abort.
    const script = 'a b c b b- a c+ b a- a b+ c c- a+ b a b- a- c c+'.split(' ');
    for (const [step, [name, end]] of script.entries()) {
      const producer = producers[name as keyof typeof producers];
      const records = [0, 1].map((index) => ({ partition: 0, key: Buffer.alloc(4), value: `${name}${step}.${index}` }));
      await (end === undefined
        ? producer.send(from.topic, records)
        : end === '+'
          ? producer.commit()
          : producer.abort());
    }
    const committed = await java.readCommitted(from.topic);
    expect(committed.map(({ value }) => value)).toEqual(
      ['c2', 'b7', 'a9', 'c18'].flatMap((sent) => [`${sent}.0`, `${sent}.1`]),
    );
    const [end] = await log.offsets(from.topic, 'end');
    for (let start = 0; start <= end!; start++) {
      const expected = committed.filter(({ offset }) => offset >= start).map(({ value }) => value);
      expect(await readValues(log, from, start), `from offset ${start}`).toEqual(expected);
    }
  });
});
