import {
  json,
  keyedTopicSink,
  keyedTopicSource,
  StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  Types,
} from 'keyshed';
import { describe, expect, it } from 'vitest';
import { STRING } from '../../src/keys/key-type.js';
import { keyGroupRanges } from '../../src/keys/layout.js';
import type { Plan } from '../../src/plan/plan.js';
import { planOf } from '../../src/plan/stages.js';
import { Feed } from '../runtime/support/feed.js';
import { failure } from '../runtime/support/jobs.js';

type Build = (env: StreamExecutionEnvironment) => unknown;

const LAYOUT = keyGroupRanges({ topic: 'keyed', partitions: 4, keyGroups: 16, keyType: STRING });
const same = (word: string): string => word;
const words = (env: StreamExecutionEnvironment) => env.fromSource(new Feed<string>().source);
const keyedTopic = (env: StreamExecutionEnvironment) =>
  env.fromSource(keyedTopicSource({ topic: 'keyed', format: json<string>() }));

async function plan(build: Build, layout = LAYOUT): Promise<Plan> {
  let made!: Plan;
  const env = StreamExecutionEnvironment.on(async ({ graph }) => {
    const keyed = graph.nodes.filter(({ name }) => name === 'keyed topic keyed');
    made = planOf(graph, new Map(keyed.map((node) => [node, layout])));
    return { plan: made, ended: true, lateRecords: 0, skippedRecords: 0, deadLetters: 0 };
  });
  build(env);
  await env.execute();
  return made;
}

/** Each stage as its parallelism and its operators, and then each exchange. */
async function outline(build: Build): Promise<string[]> {
  const { stages, exchanges } = await plan(build);
  return [
    ...stages.map(({ parallelism, steps }) => `${parallelism} x ${steps.map(({ id }) => id).join(' ')}`),
    ...exchanges.map(({ link, to }) => `${link.partitioning.kind} from ${link.from.id} to ${to.id}`),
  ];
}

describe('a plan', () => {
  it.each<[string, Build, string[]]>([
    [
      'chains operators of equal parallelism',
      (env) => words(env.setParallelism(3)).map(same).filter(same).map(same).print(),
      ['3 x source-1 map-1 filter-1 map-2 sink-1'],
    ],
    [
      'is cut at keyBy',
      (env) => words(env.setParallelism(2)).keyBy(same).reduce(same).uid('last').print(),
      ['2 x source-1', '2 x last sink-1', 'hash from source-1 to last'],
    ],
    [
      'rebalances where the parallelism changes, and keeps the new one',
      (env) => words(env).map(same).setParallelism(4).print(),
      ['1 x source-1', '4 x map-1 sink-1', 'rebalance from source-1 to map-1'],
    ],
    [
      'reads a collection with one task',
      (env) => env.setParallelism(3).fromCollection(['a']).print(),
      ['1 x source-1', '3 x sink-1', 'rebalance from source-1 to sink-1'],
    ],
    [
      'keeps the branches of a stream in its stage',
      (env) => {
        const stream = words(env);
        stream.print();
        stream.map(same).print();
      },
      ['1 x source-1 sink-1 map-1 sink-2'],
    ],
    [
      'writes a keyed topic with no exchange',
      (env) =>
        words(env.setParallelism(2))
          .keyBy(same)
          .sinkTo(keyedTopicSink({ topic: 'out', partitions: 8, format: json() })),
      ['2 x source-1 sink-1'],
    ],
    [
      'reads a keyed topic with no exchange, and a task for each partition',
      (env) => keyedTopic(env).map(same).reinterpretAsKeyedStream(same).reduce(same).print(),
      ['4 x source-1 map-1 reinterpret-1 reduce-1 sink-1'],
    ],
    [
      'has no more tasks for a keyed topic than it has partitions',
      (env) => keyedTopic(env.setParallelism(9)).reinterpretAsKeyedStream(same).reduce(same).print(),
      ['4 x source-1 reinterpret-1 reduce-1 sink-1'],
    ],
  ])('%s', async (_, build, expected) => {
    expect(await outline(build)).toEqual(expected);
  });

  it('deals key groups out in ranges, 128 unless told otherwise', async () => {
    const owners = async (build: Build): Promise<number[]> => [...(await plan(build)).stages.at(-1)!.owners];
    const reduce = (env: StreamExecutionEnvironment) => words(env.setParallelism(3)).keyBy(same).reduce(same);
    expect(await owners((env) => reduce(env).print())).toHaveLength(128);
    expect(await owners((env) => reduce(env.setMaxParallelism(64)).setMaxParallelism(8).print())).toEqual([
      0, 0, 0, 1, 1, 1, 2, 2,
    ]);
  });

  it('reads a keyed topic of many partitions with 16 tasks, unless told otherwise', async () => {
    const wide = keyGroupRanges({ topic: 'keyed', partitions: 128, keyGroups: 128, keyType: STRING });
    const tasks = async (build: Build) => (await plan(build, wide)).stages.map(({ parallelism }) => parallelism);
    expect(await tasks((env) => keyedTopic(env).reinterpretAsKeyedStream(same).print())).toEqual([16]);
    const reduced = (env: StreamExecutionEnvironment) => keyedTopic(env).reinterpretAsKeyedStream(same).reduce(same);
    expect(await tasks((env) => reduced(env).setParallelism(128).print())).toEqual([128]);
    expect(await tasks((env) => keyedTopic(env.setParallelism(64)).reinterpretAsKeyedStream(same).print())).toEqual([
      64,
    ]);
  });

  it("gives the readers of a keyed topic their partitions' key groups", async () => {
    const { stages } = await plan((env) => keyedTopic(env.setParallelism(3)).reinterpretAsKeyedStream(same).print());
    expect(stages[0]!.owners.join('')).toBe('0000000011112222');
  });
});

it.each<[string, string, Build]>([
  ['INVALID_PLAN', 'no sink and no source', () => {}],
  ['INVALID_PLAN', 'nothing takes the results of map-1', (env) => words(env).map(same)],
  ['INVALID_PLAN', "Two operators have the id 'x'", (env) => words(env).uid('x').print().uid('x')],
  ['INVALID_PLAN', 'runs in one task', (env) => env.fromCollection([1]).setParallelism(2).print()],
  [
    'INVALID_PLAN',
    'its records have no timestamps',
    (env) => env.fromCollection(['a']).keyBy(same).window(TumblingEventTimeWindows.of(1)).reduce(same).print(),
  ],
  [
    'INVALID_PLAN',
    'above its maxParallelism of 2',
    (env) => words(env.setParallelism(3).setMaxParallelism(2)).keyBy(same).reduce(same).print(),
  ],
  [
    'INVALID_PLAN',
    'Give both the same, or put keyBy between them',
    (env) => words(env).reinterpretAsKeyedStream(same).reduce(same).setParallelism(2).print(),
  ],
  [
    'INVALID_PLAN',
    'need the same maxParallelism',
    (env) => words(env).keyBy(same).reduce(same).setMaxParallelism(8).print().setMaxParallelism(16),
  ],
  [
    'LAYOUT_MISMATCH',
    'was written with maxParallelism 16',
    (env) => keyedTopic(env.setMaxParallelism(32)).reinterpretAsKeyedStream(same).print(),
  ],
  [
    'LAYOUT_MISMATCH',
    'is partitioned by keys of type STRING',
    (env) => keyedTopic(env).reinterpretAsKeyedStream(Number, Types.INT).print(),
  ],
])('refuses a plan with %s: %s', async (code, text, build) => {
  await expect(plan(build)).rejects.toMatchObject(failure(code, text));
});
