import { json, keyedTopicSink, keyedTopicSource, TumblingEventTimeWindows, WatermarkStrategy } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { outlineOf } from '../../src/plan/outline.js';
import { type Env, local } from '../api/support.js';

type Case = [string, (env: Env) => unknown, string[]];

const numbers = (env: Env) => env.fromSequence(1, 9);
const topic = (env: Env, name = 'keyed') =>
  env.fromSource(keyedTopicSource({ topic: name, format: json<{ id: string; n: number }>() }));
const sums = (env: Env) => topic(env).reinterpretAsKeyedStream('id').sum('n');

/** Each stage as `group parallelism/maxParallelism: chain | chain`, with ? where a topic decides. Then the exchanges. */
function expectOutline(_: string, build: Case[1], expected: string[]): void {
  const env = local();
  build(env);
  const { stages, exchanges } = outlineOf(env.builder.takeGraph(false));
  const lines = stages.map(({ slotSharingGroup, parallelism, maxParallelism, chains }) => {
    const groups = maxParallelism === undefined ? '' : `/${maxParallelism ?? '?'}`;
    const operators = chains.map((chain) => chain.map(({ id }) => id).join(' ')).join(' | ');
    return `${slotSharingGroup} ${parallelism ?? '?'}${groups}: ${operators}`;
  });
  expect([...lines, ...exchanges.map(({ partitioning, to }) => `${partitioning} to ${to}`)]).toEqual(expected);
}

describe('a chain', () => {
  it.each<Case>([
    [
      'starts at startNewChain',
      (env) => numbers(env).map(String).startNewChain().print(),
      ['default 1: source-1 | map-1 sink-1'],
    ],
    [
      'holds only its operator with disableChaining',
      (env) => numbers(env).map(String).disableChaining().print(),
      ['default 1: source-1 | map-1 | sink-1'],
    ],
    [
      "is never cut between a source and the source's own watermarks",
      (env) =>
        env
          .disableOperatorChaining()
          .addSource({ run: () => [] }, WatermarkStrategy.forMonotonousTimestamps())
          .map(String)
          .print(),
      ['default 1: source-1 watermarks-1 | map-1 | sink-1'],
    ],
  ])('%s', expectOutline);
});

describe('a slot sharing group', () => {
  it.each<Case>([
    [
      'makes a stage, and is inherited also across an exchange',
      (env) => numbers(env).map(Number).slotSharingGroup('heavy').keyBy(0).sum(0).print(),
      ['default 1: source-1', 'heavy 1: map-1', 'heavy 1/128: sum-1 sink-1', 'forward to map-1', 'hash to sum-1'],
    ],
    [
      'is inherited from inputs that agree',
      (env) => numbers(env).slotSharingGroup('a').union(numbers(env).slotSharingGroup('a')).print(),
      ['a 1: source-1 source-2 sink-1'],
    ],
    [
      'is the default one after inputs that differ',
      (env) => numbers(env).slotSharingGroup('a').union(numbers(env).slotSharingGroup('b')).print(),
      ['a 1: source-1', 'b 1: source-2', 'default 1: sink-1', 'forward to sink-1', 'forward to sink-1'],
    ],
    [
      'is left by naming the default one',
      (env) => numbers(env).slotSharingGroup('a').print().slotSharingGroup('default'),
      ['a 1: source-1', 'default 1: sink-1', 'forward to sink-1'],
    ],
    [
      'keeps the keys of a reinterpreted topic in their subtasks',
      (env) => sums(env).slotSharingGroup('heavy').print(),
      ['default ?/?: source-1 reinterpret-1', 'heavy ?/?: sum-1 sink-1', 'forward to sum-1'],
    ],
  ])('%s', expectOutline);
});

describe('the outline of a job that reads a keyed topic', () => {
  it.each<Case>([
    [
      'has the numbers that the job sets',
      (env) => sums(env.setParallelism(3).setMaxParallelism(16)).print(),
      ['default 3/16: source-1 reinterpret-1 sum-1 sink-1'],
    ],
    [
      'leaves the parallelism to the topic, also with few key groups',
      (env) => sums(env.setMaxParallelism(2)).print(),
      ['default ?/2: source-1 reinterpret-1 sum-1 sink-1'],
    ],
    [
      "does not take a later stage's maxParallelism for the topic's",
      (env) => sums(env.setParallelism(2).setMaxParallelism(64)).keyBy('n').max('n').setMaxParallelism(8).print(),
      ['default 2/64: source-1 reinterpret-1 sum-1', 'default 2/8: max-1 sink-1', 'hash to max-1'],
    ],
    [
      'does not take that of a topic which it writes',
      (env) =>
        sums(env)
          .keyBy('n')
          .sinkTo(keyedTopicSink({ topic: 'out', partitions: 2, format: json() }))
          .setMaxParallelism(8),
      ['default ?/?: source-1 reinterpret-1 sum-1 sink-1'],
    ],
    [
      'joins it with another with no exchange',
      (env) =>
        topic(env)
          .reinterpretAsKeyedStream((r) => r.id)
          .join(topic(env, 'other').reinterpretAsKeyedStream('id'))
          .where((left) => left.id)
          .equalTo((right) => right.id)
          .window(TumblingEventTimeWindows.of(1))
          .apply(String)
          .print(),
      ['default ?/?: source-1 reinterpret-1 source-2 reinterpret-2 join-1 sink-1'],
    ],
  ])('%s', expectOutline);
});
