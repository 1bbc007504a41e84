import {
  json,
  keyedTopicSink,
  StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  TumblingProcessingTimeWindows,
  Types,
  WatermarkStrategy,
  type DataStream,
} from 'keyshed';
import { expect, it } from 'vitest';
import { alignmentGroupsOf } from '../../src/plan/alignment-groups.js';
import { planOf } from '../../src/plan/stages.js';
import { Feed } from '../runtime/support/feed.js';

type Words = DataStream<string>;
const same = (word: string): string => word;
const windowed = (words: Words) => words.keyBy(same).window(TumblingEventTimeWindows.of(10)).reduce(same);

async function groupsOf(build: (a: Words, b: Words, c: Words) => unknown): Promise<string[]> {
  let groups: string[] = [];
  const env = StreamExecutionEnvironment.on(async ({ graph }) => {
    const plan = planOf(graph, new Map());
    groups = alignmentGroupsOf(plan).map(({ inputs }) =>
      inputs
        .map(({ source }) => source.node.name)
        .sort()
        .join('+'),
    );
    return { plan, ended: true, lateRecords: 0, skippedRecords: 0, deadLetters: 0 };
  });
  const [a, b, c] = ['a', 'b', 'c'].map((name) => {
    const source = { ...new Feed<string>().source, name };
    return env.fromSource(source, WatermarkStrategy.forMonotonousTimestamps<string>());
  });
  for (const words of [a!, b!, c!]) words.print();
  build(a!, b!, c!);
  await env.execute();
  return groups.sort();
}

it.each<[string, (a: Words, b: Words, c: Words) => unknown, string[]]>([
  ['the sources of one window', (a, b) => windowed(a.union(b)).print(), ['a+b']],
  ['the sources of two windows apart', (a, b) => [windowed(a).print(), windowed(b).print()], ['a', 'b']],
  [
    'windows that share a source together',
    (a, b, c) => [windowed(a.union(b)).print(), windowed(b.union(c)).print()],
    ['a+b+c'],
  ],
  [
    'both sides of an interval join',
    (a, b) =>
      a
        .keyBy(same)
        .intervalJoin(b.keyBy(same))
        .between(0, 5)
        .process(() => {})
        .print(),
    ['a+b'],
  ],
  [
    'both sides of a window join',
    (a, b) => a.join(b).where(same).equalTo(same).window(TumblingEventTimeWindows.of(10)).apply(same).print(),
    ['a+b'],
  ],
  [
    'the sources of a keyed topic',
    (a, b) =>
      a
        .union(b)
        .keyBy(same, Types.STRING)
        .sinkTo(keyedTopicSink({ topic: 't', partitions: 1, format: json() })),
    ['a+b'],
  ],
  [
    'a stream apart from the reference data that it is connected to',
    (a, b) => windowed(a.connect(b).map(same, same)).print(),
    ['a', 'b'],
  ],
  [
    'the sources of a keyed function apart',
    (a, b) => windowed(a.union(b).keyBy(same).reduce(same)).print(),
    ['a', 'b'],
  ],
  [
    'nothing for windows by the clock',
    (a, b) => a.union(b).keyBy(same).window(TumblingProcessingTimeWindows.of(10)).reduce(same).print(),
    [],
  ],
])('aligns %s', async (_, build, expected) => {
  expect(await groupsOf(build)).toEqual(expected);
});
