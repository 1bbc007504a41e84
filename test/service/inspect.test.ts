import { json, keyedTopicSink, keyGroupOf, type KeyType, subtaskOf, Types } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { MemoryLog } from '../../connectors/memory/memory-log.js';
import { inspection } from '../../src/service/inspect/inspect.js';
import { byCrc32, byMurmur2, fill, type Place, type Placed } from '../connectors/kafka/support/placing.js';
import { failure, inMemory, TestJob } from '../runtime/support/jobs.js';
import { range, USERS, visits } from './inspect.shared.js';

const subtask = <K>(key: K, type: KeyType<K>, groups: number): number =>
  subtaskOf(keyGroupOf(key as never, type, groups), groups, 4);

async function inspected(messages: Placed[], partitions = 4, key?: string[], size = 2000): Promise<string> {
  const memory = new MemoryLog();
  return inspection(memory, await fill(memory, 'events', partitions, messages), size, { keyFields: key });
}

describe('the layout', () => {
  it.each<[string, Place]>([
    ["{ partitioner: 'murmur2' }", byMurmur2],
    ["{ partitioner: 'crc32' }", byCrc32],
    ['{ maxParallelism: 128 }', (key) => subtask(String(key), Types.STRING, 128)],
    ['{ maxParallelism: 9973 }', (key) => subtask(String(key), Types.STRING, 9973)],
    // At parallelism 4, Flink gives partition 0 of `events` to subtask 3.
    [
      "{ partitioner: 'flink-source', maxParallelism: 256 }",
      (key) => (subtask(String(key), Types.STRING, 256) + 1) % 4,
    ],
  ])('is found: %s', async (layout, place) => {
    const printed = await inspected(visits(place));
    expect(printed).toContain("Each of the sample's 60 distinct keys is where that puts it.");
    expect(printed).toContain(`format: json<{ user: string }>(), layout: ${layout} })`);
  });

  it('is found from the values where messages have no keys, with a doubt about int and long if that remains', async () => {
    const keyless = (from: number) =>
      inspected(
        range(60).map((n) => ({ value: { a: { id: from + n } }, partition: subtask(from + n, Types.INT, 128) })),
      );
    expect(await keyless(0)).toContain('cannot tell that key type from Types.INT');
    expect(await keyless(-30)).toContain('((r) => r.a.id, Types.INT)');
    expect(await keyless(-30)).not.toContain('cannot tell');
  });

  it('of a tuple is found once --key names its fields', async () => {
    const type = Types.TUPLE(Types.STRING, Types.INT);
    const messages = range(90).map((n) => ({
      value: { shop: `shop ${n % 9}`, till: -(n % 10) },
      partition: subtask([`shop ${n % 9}`, -(n % 10)], type, 128),
    }));
    expect(await inspected(messages)).toMatch(/Layout: none fits\.\n.*name them with --key/);
    expect(await inspected(messages, 4, ['shop', 'till'])).toContain(
      '[r.shop, r.till], Types.TUPLE(Types.STRING, Types.INT))',
    );
    await expect(inspected(messages, 4, ['shp'])).rejects.toMatchObject(failure('FIELD_MISSING', "has no field 'shp'"));
  });

  it.each<[string, Placed[], number]>([
    ['It has no messages.', [], 4],
    ['With one partition, every layout fits.', visits(() => 0), 1],
    [
      "With 3 distinct keys in the message's key, a layout could fit by chance.",
      visits(byMurmur2, USERS.slice(0, 3)),
      4,
    ],
  ])('is not claimed where the sample cannot tell: %s', async (reason, messages, partitions) => {
    const printed = await inspected(messages, partitions);
    expect(printed).toContain(`Layout: the sample cannot tell. ${reason}`);
    expect(printed).not.toContain('reinterpretAsKeyedStream');
  });

  it('is not claimed for keys that lie at random, however few or many', async () => {
    let seed = 15_670;
    const atRandom: Place = () => (seed = (seed * 48_271) % 0x7fffffff) % 4;
    for (const keys of [1, 2, 3, 4, 6, 8, 11, 15])
      expect(await inspected(visits(atRandom, USERS.slice(0, keys)))).not.toContain('reinterpret');
    expect(await inspected(visits(atRandom))).toContain('Layout: none fits.');
  });

  it('does not fit once partitions were added, which only the newest messages show', async () => {
    const old = range(10).flatMap(() => visits(byMurmur2, USERS, 3));
    const printed = await inspected([...old, ...visits(byMurmur2)], 4, undefined, 200);
    expect(printed).toMatch(
      /none fits\.\nThe key 'user \d+' is in partition \d, and also in partition \d\.\nPartitions may have been added/,
    );
  });

  it('does not fit with one stray message, but is named as the nearest', async () => {
    const stray = visits((key) => (byCrc32(key, 4) + 1) % 4, ['stray']);
    expect(await inspected([...visits(byCrc32), ...stray])).toMatch(
      /none fits\.\nThe nearest is .*CRC32.*\nBut it has 1 of 61 keys elsewhere: 'stray' is in partition \d/,
    );
  });

  it('that a progress topic declares is checked too', async () => {
    const backend = inMemory();
    await new TestJob((env) => {
      const users = env.fromCollection(USERS.map((user) => ({ user })));
      users.keyBy('user', Types.STRING).sinkTo(keyedTopicSink({ topic: 'events', partitions: 4, format: json() }));
      return users;
    }, 'shuffle').start(backend).done;
    expect(await inspection(backend.log, 'events', 2000)).toMatch(
      /Layout: Flink's key groups, .* as job 'shuffle' declares/,
    );
    await fill(backend.log, 'events', 4, visits(byMurmur2));
    expect(await inspection(backend.log, 'events', 2000)).toMatch(
      /Layout: none fits\.\n.*\n.* Another producer may write/,
    );
  });

  it('is named but not offered for keys that are no text or number, in values that are not JSON', async () => {
    const keys = range(60).map((n) => Buffer.of(0, 0xff, n));
    const printed = await inspected(keys.map((key) => ({ key, value: key, partition: byMurmur2(key, 4) })));
    expect(printed).toMatch(/Layout: .*murmur2.*\n.*\nThey are not text, ints or longs/);
    expect(printed).toMatch(/0x00ff.*kafkaSource.*format: bytes\(\)/s);
  });
});

it('charts the skew, and names the key that causes it', async () => {
  const messages = (key: string, partition: number, times: number) =>
    range(times).map(() => ({ key, partition, value: 1 }));
  // With its commit marker, each partition has one offset more.
  const printed = await inspected([...messages('hot', 0, 799), ...messages('cold', 1, 199)], 3, undefined, 60);
  expect(printed.match(/^ +\d .*$/gm)!.map((row) => row.trim().split(/ +/))).toEqual([
    ['0', '800', '80.0', '█'.repeat(40)],
    ['1', '200', '20.0', '█'.repeat(10)],
    ['2', '0', '0.0'],
  ]);
  expect(printed).toContain('The largest partition has 2.40 times the mean.');
  expect(printed).toMatch(/^'hot' +80\.0 +0\n'cold' +20\.0 +1$/m);
});
