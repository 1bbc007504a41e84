import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import type { Log, LogWriter, TopicPartition, TopicSpec } from '../../src/contracts/log.js';
import { commit, drain, numbered, readAll, readValues, send, Tail } from '../support/log-records.js';
import { unique } from '../support/unique.js';

const failure = (code: string, text = ''): object => ({ code, message: expect.stringContaining(text) });
const SOON = { timeout: 30_000, interval: 10 };

/** What every Log must do. */
export function logTests(open: () => Promise<Log>): void {
  let log: Log;
  beforeEach(async () => void (log = await open()));
  afterEach(() => log.close());

  const newWriter = (): Promise<LogWriter> => log.openWriter(unique('writer'));
  async function newTopic(spec: Omit<TopicSpec, 'topic'> = {}): Promise<TopicPartition> {
    const topic = unique('contract');
    await log.ensureTopic({ topic, partitions: 1, ...spec });
    return { topic, partition: 0 };
  }

  describe('topics', () => {
    it('creates a topic once, and from then on describes it as it is', async () => {
      const topic = unique('contract');
      const expected = { partitions: 3, config: { 'retention.ms': '-1', 'cleanup.policy': 'delete' } };
      expect(await log.ensureTopic({ topic, partitions: 3, config: { 'retention.ms': '-1' } })).toMatchObject(expected);
      expect(await log.ensureTopic({ topic, partitions: 5, config: { 'retention.ms': '9' } })).toMatchObject(expected);
      expect(await log.describeTopic(topic)).toMatchObject(expected);
      expect(await log.ensureTopic({ topic: unique('contract') })).toMatchObject({ partitions: 1 });
    });

    it("lists the topics that exist, in order and without Kafka's own", async () => {
      const [kept, deleted] = [await newTopic(), await newTopic()];
      await commit(await newWriter(), kept, ['makes Kafka create its transaction log']);
      await log.deleteTopic(deleted.topic);
      const topics = await log.listTopics();
      expect(topics).toContain(kept.topic);
      expect(topics.filter((topic) => topic === deleted.topic || topic.startsWith('__'))).toEqual([]);
      expect(topics).toEqual(topics.toSorted());
    });

    it('counts the partitions of the topics that exist', async () => {
      const [one, three] = [(await newTopic()).topic, (await newTopic({ partitions: 3 })).topic];
      const counts = await log.partitionCounts([three, unique('missing'), one]);
      expect(Object.fromEntries(counts)).toEqual({ [one]: 1, [three]: 3 });
      expect((await log.partitionCounts([])).size).toBe(0);
    });

    it("gives back a group's latest positions, until the group is deleted", async () => {
      const [group, { topic }] = [unique('group'), await newTopic({ partitions: 3 })];
      expect(await log.groupPositions(group)).toEqual([]);
      await log.publishPositions(group, [{ topic, partition: 2, offset: 1 }]);
      await log.publishPositions(group, [{ topic, partition: 2, offset: 2 ** 40 }]);
      expect(await log.groupPositions(group)).toEqual([{ topic, partition: 2, offset: 2 ** 40 }]);
      await log.deleteGroup(group);
      expect(await log.groupPositions(group)).toEqual([]);
    });

    it('gives callers who race to create a topic the same one', async () => {
      const topic = unique('contract');
      const infos = await Promise.all([1, 2, 3, 4].map((partitions) => log.ensureTopic({ topic, partitions })));
      expect(new Set(infos.map(({ partitions }) => partitions)).size).toBe(1);
    });

    it('refuses a name or a number of partitions that no topic can have', async () => {
      await expect(log.ensureTopic({ topic: 'a b' })).rejects.toMatchObject(failure('KAFKA_REFUSED', '"a b"'));
      await expect(log.ensureTopic({ topic: 'a', partitions: 0 })).rejects.toMatchObject(failure('KAFKA_REFUSED'));
    });

    it('reports a missing topic or partition, and never creates one', async () => {
      const writer = await newWriter();
      const noTopic = { topic: unique('missing'), partition: 0 };
      for (const missing of [noTopic, { ...(await newTopic()), partition: 1 }]) {
        const error = failure('TOPIC_MISSING', missing.topic);
        await expect(writer.appender(missing)).rejects.toMatchObject(error);
        await expect(new Tail(log, missing).forever()).rejects.toMatchObject(error);
        await expect(log.trim(missing, 1)).rejects.toMatchObject(error);
      }
      await expect(log.offsets(noTopic.topic, 'end')).rejects.toMatchObject(failure('TOPIC_MISSING'));
      await log.deleteTopic(noTopic.topic);
      expect(await log.describeTopic(noTopic.topic)).toBeUndefined();
    });

    it('fails the readers and writers of a topic that is deleted', async () => {
      const to = await newTopic();
      const writer = await newWriter();
      const appender = await writer.appender(to);
      const tail = await new Tail(log, to).until(({ caughtUp }) => caughtUp);
      await log.deleteTopic(to.topic);
      expect(await log.describeTopic(to.topic)).toBeUndefined();
      await expect(tail.forever()).rejects.toMatchObject(failure('TOPIC_MISSING', to.topic));
      appender.append(null, 'a', 0);
      await expect(writer.seal().commit()).rejects.toMatchObject(failure('TOPIC_MISSING', to.topic));
    });
  });

  describe('records', () => {
    it('keeps keys, values, timestamps and headers exactly, and copies what it is given', async () => {
      const to = await newTopic();
      const writer = await newWriter();
      const appender = await writer.appender(to);
      const reused = Uint8Array.of(0, 0, 0, 0);
      const headers = [
        { key: 'a', value: Buffer.from('1') },
        { key: 'constructor', value: null },
        { key: 'a', value: Buffer.alloc(0) },
      ];
      appender.append('Zürich ✈', '😀'.repeat(40), 1000, headers);
      appender.append(reused, reused, 0);
      reused.fill(9);
      appender.append(null, null, -1);
      appender.append('', '', 999);
      await writer.seal().commit();

      const bytes = Buffer.from;
      expect(await readAll(log, to)).toEqual([
        { offset: 0, timestamp: 1000, key: bytes('Zürich ✈'), value: bytes('😀'.repeat(40)), headers },
        { offset: 1, timestamp: 0, key: Buffer.alloc(4), value: Buffer.alloc(4), headers: [] },
        { offset: 2, timestamp: -1, key: null, value: null, headers: [] },
        { offset: 3, timestamp: 999, key: bytes(''), value: bytes(''), headers: [] },
      ]);
    });

    it('takes a record that just fits max.message.bytes, refuses one byte more at once, and goes on', async () => {
      const to = await newTopic({ config: { 'max.message.bytes': '1000' } });
      const writer = await newWriter();
      const appender = await writer.appender(to);
      // A batch's header is 61 bytes, and the lengths, deltas and flags of this record are 9.
      const fits = 'x'.repeat(1000 - 61 - 9);
      appender.append(null, fits, 0);
      const tooLarge = expect.objectContaining(failure('RECORD_TOO_LARGE', to.topic));
      expect(() => appender.append(null, `${fits}x`, 0)).toThrow(tooLarge);
      expect(() => appender.append(null, `é${fits.slice(1)}`, 0)).toThrow(tooLarge);
      await commit(writer, to, numbered('', 50, 100));
      expect(await readValues(log, to)).toEqual([fits, ...numbered('', 50, 100)]);
    });

    it('refuses at once a timestamp that Kafka cannot hold', async () => {
      const appender = await (await newWriter()).appender(await newTopic());
      for (const timestamp of [0.5, -2, NaN, Infinity, 2 ** 53]) {
        expect(() => appender.append(null, 'a', timestamp)).toThrow(
          expect.objectContaining(failure('INVALID_TIMESTAMP')),
        );
      }
    });

    it('takes a timestamp far ahead only where the topic allows it', async () => {
      const write = async (to: TopicPartition): Promise<void> => {
        const writer = await newWriter();
        (await writer.appender(to)).append(null, 'a', Number.MAX_SAFE_INTEGER);
        await writer.seal().commit();
      };
      const setting = 'message.timestamp.after.max.ms';
      await expect(write(await newTopic())).rejects.toMatchObject(failure('INVALID_TIMESTAMP', setting));
      const lenient = await newTopic({ config: { [setting]: '9223372036854775807' } });
      await write(lenient);
      expect(await readAll(log, lenient)).toMatchObject([{ timestamp: Number.MAX_SAFE_INTEGER }]);
    });

    it('refuses a record without a key, and a trim, on a compacted topic', async () => {
      const to = await newTopic({ config: { 'cleanup.policy': 'compact' } });
      const writer = await newWriter();
      await commit(writer, to, ['a']);
      await expect(log.trim(to, 1)).rejects.toMatchObject(failure('KAFKA_REFUSED', 'cleanup.policy'));
      (await writer.appender(to)).append(null, 'b', 0);
      await expect(writer.seal().commit()).rejects.toMatchObject(failure('KAFKA_REFUSED', 'needs a key'));
    });
  });

  describe('transactions', () => {
    it('shows nothing before the commit, whose marker takes an offset', async () => {
      const to = await newTopic();
      const transaction = await send(await newWriter(), to, ['a', 'b']);
      const tail = await new Tail(log, to).until(({ caughtUp }) => caughtUp);
      expect([tail.values, tail.reader.position]).toEqual([[], 0]);
      expect([await log.offsets(to.topic, 'stable'), await log.offsets(to.topic, 'end')]).toEqual([[0], [2]]);

      await transaction.commit();
      await tail.to(3);
      expect([tail.values, tail.reader.position, tail.reader.caughtUp]).toEqual([['a', 'b'], 3, true]);
      expect(await log.offsets(to.topic, 'stable')).toEqual([3]);
    });

    it('holds back what was committed after the start of a transaction that is still open', async () => {
      const to = await newTopic();
      const slow = await send(await newWriter(), to, ['slow']);
      await commit(await newWriter(), to, ['quick']);
      const tail = await new Tail(log, to).until(({ caughtUp }) => caughtUp);
      expect(tail.values).toEqual([]);
      await slow.commit();
      expect((await tail.to(4)).values).toEqual(['slow', 'quick']);
    });

    it('puts closing records in the sealed transaction and the others in the next', async () => {
      const to = await newTopic({ partitions: 3 });
      const other = { ...to, partition: 1 };
      const writer = await newWriter();
      const [first, second, unused] = await Promise.all(
        [0, 1, 2].map((partition) => writer.appender({ ...to, partition })),
      );
      first!.append(null, 'one', 0);
      const sealed = writer.seal();
      (await writer.appender(to)).append(null, 'next', 0);
      sealed.append(first!, null, 'closing', 0);
      await sealed.flush();
      expect([first, second].map((appender) => sealed.endOffset(appender!))).toEqual([2, undefined]);
      sealed.append(second!, null, 'progress', 0);
      expect(() => writer.seal()).toThrow('not committed');
      await sealed.commit();
      expect([sealed.endOffset(second!), sealed.endOffset(unused!)]).toEqual([1, undefined]);
      await expect.poll(() => log.offsets(to.topic, 'stable'), SOON).toEqual([3, 2, 0]);
      expect([await readValues(log, to), await readValues(log, other)]).toEqual([['one', 'closing'], ['progress']]);

      await writer.seal().commit();
      expect(await readAll(log, to, 3)).toMatchObject([{ offset: 3, value: Buffer.from('next') }]);
    });

    it('writes nothing for a transaction with no records', async () => {
      const to = await newTopic();
      const writer = await newWriter();
      await commit(writer, to, []);
      await commit(writer, to, ['a']);
      expect(await readAll(log, to)).toMatchObject([{ offset: 0 }]);
    });

    it('fences the old writer of an id, and has aborted its transaction by the time the new one opens', async () => {
      const to = await newTopic();
      const id = unique('writer');
      const old = await log.openWriter(id);
      const open = await send(old, to, ['old']);
      const successor = await log.openWriter(id);
      expect(await log.offsets(to.topic, 'stable')).toEqual([2]);

      await expect(open.commit()).rejects.toMatchObject(failure('FENCED', id));
      await expect(old.room()).rejects.toMatchObject(failure('FENCED'));
      const next = await send(successor, to, ['new']);
      await old.close();
      await next.commit();
      expect(await readValues(log, to)).toEqual(['new']);
    });

    it('has completed the last commit by the time a new writer opens, and refuses the old one its next record', async () => {
      const to = await newTopic();
      const id = unique('writer');
      const old = await log.openWriter(id);
      await commit(old, to, ['a']);
      await log.openWriter(id);
      expect(await log.offsets(to.topic, 'stable')).toEqual([2]);
      await expect(send(old, to, ['b'])).rejects.toMatchObject(failure('FENCED'));
      expect(await log.offsets(to.topic, 'end')).toEqual([2]);
    });

    it('aborts on closing a writer, and reads past the aborted records', async () => {
      const to = await newTopic();
      const writer = await newWriter();
      const open = await send(writer, to, ['a', 'b']);
      await writer.close();
      await expect(open.commit()).rejects.toMatchObject(failure('KAFKA_UNAVAILABLE', 'closed'));
      const tail = await new Tail(log, to).to(3);
      expect([tail.values, tail.reader.caughtUp]).toEqual([[], true]);
    });

    it('makes room by sending the open transaction, with no seal', async () => {
      const to = await newTopic({ partitions: 4 });
      const writer = await newWriter();
      const appenders = await Promise.all([0, 1, 2, 3].map((partition) => writer.appender({ ...to, partition })));
      const values = numbered('', 20_000, 1000);
      let waits = 0;
      for (const [index, value] of values.entries()) {
        appenders[index % 4]!.append(null, value, 0);
        const room = writer.room();
        if (room !== undefined) await room.then(() => waits++);
      }
      expect(waits).toBeGreaterThan(0);
      expect((await log.offsets(to.topic, 'end')).reduce((sum, end) => sum + end)).toBeGreaterThan(10_000);
      await writer.seal().commit();
      expect(await readValues(log, { ...to, partition: 3 })).toEqual(values.filter((_, index) => index % 4 === 3));
    });

    it('sends nothing of the next transaction, however large, until the sealed one is committed', async () => {
      const to = await newTopic();
      const writer = await newWriter();
      const appender = await writer.appender(to);
      const sealed = await send(writer, to, ['first']);
      while (writer.room() === undefined) appender.append(null, 'x'.repeat(10_000), 0);
      await sealed.flush();
      expect(await log.offsets(to.topic, 'end')).toEqual([1]);
      await Promise.all([writer.room(), sealed.commit()]);
      expect((await new Tail(log, to).to(2)).values).toEqual(['first']);
    });

    it('keeps the transactions of many writers whole and in order', async () => {
      const to = await newTopic();
      const names = numbered('w', 40);
      await Promise.all(
        names.map(async (name) => {
          const writer = await newWriter();
          for (const value of numbered(`${name}:`, 5)) await commit(writer, to, [value]);
        }),
      );
      const values = await readValues(log, to);
      for (const name of names)
        expect(values.filter((value) => value?.startsWith(`${name}:`))).toEqual(numbered(`${name}:`, 5));
    });
  });

  describe('reading', () => {
    it('starts inside a batch, and is not caught up before it has looked', async () => {
      const to = await newTopic();
      expect(new Tail(log, to).reader.caughtUp).toBe(false);
      await commit(await newWriter(), to, ['a', 'b', 'c']);
      expect(await readValues(log, to, 2)).toEqual(['c']);
    });

    it('gives a backlog in short runs, with the position just after each', async () => {
      const to = await newTopic();
      await commit(await newWriter(), to, numbered('', 50_000, 100));
      const { reader } = new Tail(log, to);
      const sizes: number[] = [];
      const takeAll = (): number => {
        for (let run = reader.take(); run !== undefined; run = reader.take()) {
          const records = drain(run);
          sizes.push(records.length);
          if (reader.position < 50_000)
            expect([reader.position, reader.caughtUp]).toEqual([records.at(-1)!.offset + 1, false]);
        }
        return reader.position;
      };
      await expect.poll(takeAll, SOON).toBe(50_001);
      expect(sizes.reduce((sum, size) => sum + size)).toBe(50_000);
      expect(Math.max(...sizes)).toBeLessThan(5000);
    });

    it('serves many readers of one partition, each from its own offset', async () => {
      const to = await newTopic();
      const writer = await newWriter();
      const values = numbered('', 20);
      await commit(writer, to, values);
      const starts = [7, 0, 20, 19, 7, 3];
      const tails = await Promise.all(starts.map((offset) => new Tail(log, to, offset).to(21)));
      await commit(writer, to, ['later']);
      for (const [index, tail] of tails.entries()) {
        expect((await tail.to(23)).values).toEqual([...values.slice(starts[index]), 'later']);
      }
    });

    it('finds the first record at or after a time, or else the stable offset', async () => {
      const to = await newTopic({ partitions: 2 });
      const writer = await newWriter();
      const appender = await writer.appender(to);
      const base = Date.now() + 1_000_000;
      for (const delta of [999, 1000, 5, 3000]) appender.append(null, 'a', base + delta);
      await writer.seal().commit();
      await expect.poll(() => log.offsets(to.topic, 'stable'), SOON).toEqual([5, 0]);
      appender.append(null, 'open', base + 9000);
      await writer.seal().flush();

      const times = [-5, base, base + 1000, base + 1001, base + 3001, base + 9001];
      const found = await Promise.all(times.map((time) => log.offsets(to.topic, { time })));
      expect(found).toEqual([0, 0, 1, 3, 5, 5].map((offset) => [offset, 0]));
    });

    it('counts a commit marker, with the time of the commit, in a search by time', async () => {
      const to = await newTopic();
      const writer = await newWriter();
      for (const timestamp of [1000, 2000]) {
        (await writer.appender(to)).append(null, 'a', timestamp);
        await writer.seal().commit();
      }
      expect(await log.offsets(to.topic, { time: 1500 })).toEqual([1]);
    });

    it('stops with INPUT_LOST before the start of a trimmed partition and beyond its end', async () => {
      const to = await newTopic();
      await commit(await newWriter(), to, ['a', 'b', 'c']);
      await log.trim(to, 2);
      await log.trim(to, 1);
      await log.trim(to, -1);
      expect(await log.offsets(to.topic, 'earliest')).toEqual([2]);
      expect(await readValues(log, to, 2)).toEqual(['c']);
      const [early, good, late] = [1, 2, 99].map((offset) => new Tail(log, to, offset));
      await expect(early!.forever()).rejects.toMatchObject(failure('INPUT_LOST', 'now starts at offset 2'));
      await expect(late!.forever()).rejects.toMatchObject(
        failure('INPUT_LOST', `${to.topic}", partition 0 from offset 99`),
      );
      expect((await good!.to(3)).values).toEqual(['c']);
      await expect(log.trim(to, 99)).rejects.toMatchObject(failure('KAFKA_REFUSED'));
    });

    it('gives an unbroken run of records before INPUT_LOST when a trim overtakes a reader', async () => {
      const to = await newTopic();
      const values = numbered('', 10_000, 1000);
      await commit(await newWriter(), to, values);
      const tail = new Tail(log, to);
      await expect.poll(() => tail.reader.take() !== undefined, SOON).toBe(true);
      const taken = tail.reader.position;
      await log.trim(to, 9999);
      await expect(tail.forever()).rejects.toMatchObject(failure('INPUT_LOST'));
      expect(tail.values).toEqual(values.slice(taken, tail.reader.position));
    });
  });

  it('ends its readers and writers when it is closed', async () => {
    const to = await newTopic();
    const writer = await newWriter();
    const open = await send(writer, to, ['a']);
    const tail = new Tail(log, to);
    await log.publishPositions(unique('group'), [{ ...to, offset: 1 }]);
    await log.close();
    await expect(tail.forever()).rejects.toMatchObject(failure('KAFKA_UNAVAILABLE', 'closed'));
    await expect(open.commit()).rejects.toMatchObject(failure('KAFKA_UNAVAILABLE', 'closed'));
  });
}
