// Real Flink and Keyshed on one broker, each reinterpreting what the other has partitioned.
import { keyedTopicSink, type KeyType, Types } from 'keyshed';
import { beforeAll, describe, expect, it } from 'vitest';
import { firstFlinkReader } from '../../../src/keys/layout.js';
import { inspection } from '../../../src/service/inspect/inspect.js';
import { eventually, log, newTopic } from '../../connectors/kafka/support/live.js';
import { unique } from '../../support/unique.js';
import { byId, count, COUNTS, environment, format, int, long, rowsOf, text, textOf } from '../keyed-rows.js';
import { type Outcome, type Pipeline, runInFlink } from './run.js';

const KEY_TYPES: [KeyType<any>, (n: number) => unknown][] = [
  [Types.STRING, text],
  [Types.INT, int],
  [Types.LONG, long],
  [Types.TUPLE(Types.STRING, Types.INT, Types.LONG), (n) => [text(n % 7), int(n), long(n)]],
];

const CASES = KEY_TYPES.flatMap(([type, keyOf]) =>
  [3, 4].map((parallelism) => ({
    type,
    keyType: type.name,
    parallelism,
    maxParallelism: parallelism === 3 ? 720 : 128,
    rows: rowsOf(keyOf),
    byFlink: '',
    forFlink: rotatedName(parallelism),
  })),
);
type Case = (typeof CASES)[number];
const IN_DEFAULT_LAYOUT = CASES.slice(0, 2).map((each) => ({ ...each, topic: rotatedName(each.parallelism) }));

/** Under one name in every `partitions`, both layouts are the same, and such a topic would show nothing. */
function rotatedName(partitions: number): string {
  const topic = unique('keyed');
  return firstFlinkReader(topic, partitions) === 0 ? rotatedName(partitions) : topic;
}

function write(each: Case, topic: string, layout?: 'flink-source'): Promise<unknown> {
  const env = environment().setMaxParallelism(each.maxParallelism);
  env
    .fromCollection(each.rows)
    .keyBy(({ key }) => key, each.type)
    .sinkTo(keyedTopicSink({ topic, partitions: each.parallelism, format, layout }));
  return env.execute(unique('writer'));
}

function pipeline({ keyType, parallelism, maxParallelism }: Case, topic: string): Pipeline {
  return { topic, keyType, parallelism, maxParallelism };
}

let flink: Outcome;

beforeAll(async () => {
  for (const each of CASES) each.byFlink = await newTopic(each.parallelism);
  await Promise.all([
    ...CASES.map((each) => write(each, each.forFlink, 'flink-source')),
    ...IN_DEFAULT_LAYOUT.map((each) => write(each, each.topic)),
  ]);
  // A commit is acknowledged before it is visible, and Flink's source ends where it sees the topic end.
  for (const { forFlink: topic } of CASES)
    await eventually(async () => expect(await log.offsets(topic, 'stable')).toEqual(await log.offsets(topic, 'end')));
  flink = await runInFlink([
    CASES.map((each) => ({ ...pipeline(each, each.byFlink), records: each.rows.map(textOf) })),
    CASES.map((each) => pipeline(each, each.forFlink)),
    ...IN_DEFAULT_LAYOUT.map((each) => [pipeline(each, each.topic)]),
  ]);
  expect(flink.failures.slice(0, 2)).toEqual([null, null]);
}, 600_000);

describe.each(CASES)('with keys of type $keyType and parallelism $parallelism', (each) => {
  const { type, parallelism, maxParallelism } = each;

  it('Keyshed reinterprets what Flink wrote after keyBy', async () => {
    expect(await count(type, parallelism, { topic: each.byFlink, layout: { maxParallelism }, bounded: true })).toEqual(
      COUNTS,
    );
  });

  it('inspect finds the layout and the key type of that topic, whose messages have no keys', async () => {
    const code = each.keyType.replace(/[A-Z]+/g, 'Types.$&');
    const line = (await inspection(log, each.byFlink, 2000)).split('\n').find((one) => one.includes('env.fromSource'));
    expect(line).toContain(`layout: { maxParallelism: ${maxParallelism} }`);
    expect(line).toContain(`.reinterpretAsKeyedStream((r) => r.key, ${code})`);
  });

  it('Flink reinterprets what Keyshed wrote for its KafkaSource', () => {
    expect(byId(flink.counts[each.forFlink])).toEqual(COUNTS);
  });

  it('Keyshed reads that topic too, with fewer tasks', async () => {
    expect(await count(type, 2, { topic: each.forFlink })).toEqual(COUNTS);
  });
});

describe('the checks can fail:', () => {
  it.each([0, 1])('the default layout breaks the same Flink job (case %i)', (index) => {
    expect(flink.failures[2 + index]).toMatch(/Key group \d+ is not in KeyGroupRange/);
  });

  it("Keyshed stops on Flink's topic of ints if it takes them for longs, or assumes another maxParallelism", async () => {
    const { byFlink: topic } = CASES.find(({ type, parallelism }) => type === Types.INT && parallelism === 4)!;
    for (const [type, maxParallelism] of [
      [Types.LONG, 128],
      [Types.INT, 256],
    ] as const) {
      await expect(count(type, 4, { topic, layout: { maxParallelism }, bounded: true })).rejects.toMatchObject({
        code: 'WRONG_PARTITION',
      });
    }
  });
});
