// Topics that Kafka's Java client and librdkafka have partitioned by their defaults, reinterpreted with no exchange.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type KeyType, Types } from 'keyshed';
import { beforeAll, describe, expect, it } from 'vitest';
import { inspection } from '../../../src/service/inspect/inspect.js';
import { log, newTopic } from '../../connectors/kafka/support/live.js';
import { scratch, scratchFile } from '../../service/keyshed-process.js';
import { brokers } from '../../services/addresses.js';
import { kafkaClasspath, programPath } from '../../services/index.js';
import { run } from '../../services/system/commands.js';
import { jdkProgram } from '../../services/system/java.js';
import { count, COUNTS, int, long, rowsOf, text, textOf } from '../keyed-rows.js';

interface Case {
  client: 'Java' | 'kcat';
  keys: string;
  type?: KeyType<any>;
  keyOf(n: number): unknown;
  layout: { partitioner: 'murmur2' | 'crc32'; keySerializer?: 'integer' | 'long' };
  partitions: number;
  topic?: string;
}

const murmur2 = { partitioner: 'murmur2' } as const;
const crc32 = { partitioner: 'crc32' } as const;
const longText = (n: number): string => text(n).repeat(1 + n * 3);
const CASES: Case[] = [
  {
    client: 'Java',
    keys: 'strings',
    type: Types.STRING,
    keyOf: (n) => (n ? longText(n) : ''),
    layout: murmur2,
    partitions: 6,
  },
  { client: 'Java', keys: 'numbers as text', keyOf: long, layout: murmur2, partitions: 4 },
  {
    client: 'Java',
    keys: 'Integers',
    type: Types.INT,
    keyOf: int,
    layout: { ...murmur2, keySerializer: 'integer' },
    partitions: 5,
  },
  { client: 'Java', keys: 'Longs', keyOf: long, layout: { ...murmur2, keySerializer: 'long' }, partitions: 7 },
  { client: 'kcat', keys: 'strings', type: Types.STRING, keyOf: longText, layout: crc32, partitions: 7 },
  { client: 'kcat', keys: 'numbers as text', type: Types.INT, keyOf: int, layout: crc32, partitions: 4 },
  { client: 'kcat', keys: 'strings', keyOf: text, layout: murmur2, partitions: 3 },
];

beforeAll(async () => {
  for (const each of CASES) each.topic = await newTopic(each.partitions);
  const lines = ({ keyOf }: Case): string[] => rowsOf(keyOf).map((row) => `${row.key}\t${textOf(row)}\n`);

  const forJava = CASES.filter(({ client }) => client === 'Java').flatMap((each) =>
    lines(each).map((line) => `${each.topic}\t${each.layout.keySerializer ?? 'string'}\t${line}`),
  );
  const program = fileURLToPath(new URL('DefaultProducer.java', import.meta.url));
  const file = join(scratch, scratchFile('messages.tsv', forJava.join('')));
  await run(await jdkProgram('java'), [
    '-XX:TieredStopAtLevel=1',
    '-cp',
    await kafkaClasspath(),
    program,
    brokers.join(','),
    file,
  ]);

  const kcat = await programPath('kcat');
  for (const each of CASES.filter(({ client }) => client === 'kcat')) {
    const settings = each.layout === murmur2 ? ['-X', 'partitioner=murmur2_random'] : [];
    execFileSync(kcat, ['-P', '-b', brokers.join(','), '-t', each.topic!, '-K', '\t', ...settings], {
      input: lines(each).join(''),
    });
  }
});

describe.each(CASES)('$keys that $client placed by $layout.partitioner', (each) => {
  const { type, layout, partitions } = each;

  it.each([partitions, 2])('are counted by %i tasks', async (tasks) => {
    expect(await count(type, tasks, { topic: each.topic!, layout, bounded: true })).toEqual(COUNTS);
  });

  it('stop a job that assumes the other partitioner', async () => {
    const other = { ...layout, partitioner: layout.partitioner === 'crc32' ? 'murmur2' : 'crc32' } as const;
    await expect(count(type, 1, { topic: each.topic!, layout: other, bounded: true })).rejects.toMatchObject({
      code: 'WRONG_PARTITION',
    });
  });

  it('are recognized by inspect', async () => {
    const serializer = layout.keySerializer ? `, keySerializer: '${layout.keySerializer}'` : '';
    const printed = await inspection(log, each.topic!, 2000);
    expect(printed).toContain(`layout: { partitioner: '${layout.partitioner}'${serializer} }`);
    expect(printed).toContain('.reinterpretAsKeyedStream((r) => r.key, ');
  });
});
