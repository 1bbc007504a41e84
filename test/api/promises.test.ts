import {
  AsyncDataStream,
  BroadcastStateDescriptor,
  type Collector,
  CountTrigger,
  DeltaEvictor,
  DeltaTrigger,
  EventTimeSessionWindows,
  type Format,
  json,
  kafkaSink,
  kafkaSource,
  keyedTopicSink,
  perTask,
  PurgingTrigger,
  TumblingEventTimeWindows,
  Types,
  WatermarkStrategy,
} from 'keyshed';
import { expect, it } from 'vitest';
import { unique } from '../support/unique.js';
import { expectFailure, failure, from, local, timed } from './support.js';

/** It rejects, so a promise that is left unhandled fails the run too. */
const later: any = async () => Promise.reject(new Error('nobody waits for this'));
const nothing = (): void => {};
const all = (): string => 'all';

const TEN = TumblingEventTimeWindows.of(10);
const RULES = new BroadcastStateDescriptor('rules');
const windows = (s: any) => s.keyBy(all).window(TEN);
const sessions = (s: any) => s.keyBy(all).window(EventTimeSessionWindows.withGap(5));
const paired = (pair: any) => pair.where(all).equalTo(all).window(TEN);
const trigger = (methods: object) => ({ onElement: () => 'CONTINUE', onMerge: nothing, ...methods });
const counting = { createAccumulator: () => 0, add: () => 1, getResult: Number };
const generating = (s: any, create: any) => s.assignTimestampsAndWatermarks(WatermarkStrategy.forGenerator(create));
const retrying = (s: any, call: any, retry: object) =>
  AsyncDataStream.orderedWait(s, call, { timeout: '1m', retry: { attempts: 2, delay: 0, ...retry } });
const serializing = (s: any, methods: object) =>
  s
    .map(() => new URL('a:b'))
    .returns(
      Types.CUSTOM<URL>({
        name: 'URL',
        matches: (value) => value instanceof URL,
        serialize: String,
        deserialize: (text: string) => new URL(text),
        ...methods,
      }),
    )
    .rebalance();

it.each<[string, (stream: any) => unknown]>([
  ['a key selector', (s) => s.keyBy(later)],
  ['a key selector with a type', (s) => s.keyBy(later, Types.STRING)],
  ['a part of a tuple key', (s) => s.keyBy(() => ['a', later()])],
  ['the selector of a reinterpreted stream', (s) => s.reinterpretAsKeyedStream(later)],
  [
    'the selector of a join',
    (s) => s.reinterpretAsKeyedStream(all).join(s).where(later).equalTo(all).window(TEN).apply(all),
  ],
  [
    'the selector of a keyed topic',
    (s) => (s.keyBy(later).sinkTo(keyedTopicSink({ topic: unique('keyed'), partitions: 1, format: json() })), s),
  ],
  ["a message's key", (s) => (s.sinkTo(kafkaSink({ topic: unique('out'), format: json(), key: later })), s)],
  ['a partitioner', (s) => s.partitionCustom(later, all)],
  ["a partitioner's selector", (s) => s.partitionCustom(() => 0, later)],
  ['split', (s) => s.split(later)],
  [
    'a timestamp assigner',
    (s) => s.assignTimestampsAndWatermarks(WatermarkStrategy.noWatermarks().withTimestampAssigner(later)),
  ],
  ['the maker of a watermark generator', (s) => generating(s, later)],
  ['onEvent', (s) => generating(s, () => ({ onEvent: later, onPeriodicEmit: nothing }))],
  ['onPeriodicEmit', (s) => generating(s, () => ({ onEvent: nothing, onPeriodicEmit: later }))],
  ['fold', (s) => s.keyBy(all).fold(0, later)],
  ['a dynamic gap', (s) => s.windowAll(EventTimeSessionWindows.withDynamicGap(later)).sum(0)],
  ...['onElement', 'onEventTime', 'onMerge', 'clear'].map((method): [string, (s: any) => unknown] => [
    `a trigger's ${method}`,
    (s) =>
      sessions(s)
        .trigger(trigger({ [method]: later }))
        .sum(0),
  ]),
  [
    'a trigger that is made purging',
    (s) =>
      windows(s)
        .trigger(PurgingTrigger.of({ onElement: later }))
        .sum(0),
  ],
  ["a DeltaTrigger's delta", (s) => windows(s).trigger(DeltaTrigger.of(1, later)).sum(0)],
  ["a DeltaEvictor's delta", (s) => windows(s).evictor(DeltaEvictor.of(1, later)).sum(0)],
  ['evictBefore', (s) => windows(s).evictor({ evictBefore: later }).sum(0)],
  ['evictAfter', (s) => windows(s).evictor({ evictAfter: later }).sum(0)],
  ["an aggregate function's merge", (s) => merging(s).aggregate({ ...counting, merge: later })],
  ['a window function after reduce', (s) => windows(s).reduce(Math.max, later)],
  ['a process window function', (s) => windows(s).trigger(CountTrigger.of(1)).process(later)],
  ["a process window function's clear", (s) => windows(s).process({ process: nothing, clear: later })],
  ['a window join', (s) => paired(s.join(s)).apply(later)],
  ['a coGroup', (s) => paired(s.coGroup(s)).apply(later)],
  ['an interval join', (s) => s.keyBy(all).intervalJoin(s.keyBy(all)).between(0, 1).process(later)],
  ['a coMap', (s) => s.connect(s).map(all, later)],
  ['a coFlatMap', (s) => s.connect(s).flatMap(nothing, later)],
  ['a coProcess', (s) => s.connect(s).process(nothing, later)],
  [
    'a broadcast process function',
    (s) => s.connect(s.broadcast(RULES)).process({ processElement: nothing, processBroadcastElement: later }),
  ],
  ['a process function', (s) => s.process(later)],
  [
    'onTimer',
    (s) =>
      s.keyBy(all).process({
        processElement: (n: number, context: any) => context.timerService.registerEventTimeTimer(n),
        onTimer: later,
      }),
  ],
  [
    'the function of a reducing state',
    (s) => s.keyBy(all).process((n: number, context: any) => context.getReducingState('sum', later).add(n)),
  ],
  ['snapshotState', (s) => s.map({ map: all, snapshotState: later })],
  ['the maker of a function for each task', (s) => s.map(perTask(later))],
  ['the ifError of a retry', (s) => retrying(s, later, { ifError: later })],
  ['the ifResult of a retry', (s) => retrying(s, async () => [], { ifResult: later })],
  [
    'the timeout method of an async function',
    (s) => AsyncDataStream.orderedWait(s, { asyncInvoke: () => new Promise(nothing), timeout: later }, { timeout: 1 }),
  ],
  ...['matches', 'serialize', 'deserialize'].map((method): [string, (s: any) => unknown] => [
    `a serializer's ${method}`,
    (s) => serializing(s, { [method]: later }),
  ]),
  ["a function that returns a library's own kind of promise", (s) => s.filter(() => ({ then: nothing }))],
  ['a function that returns a list of promises', (s) => s.flatMap(() => [later()])],
  [
    'a function that collects a promise',
    (s) => s.flatMap((_: number, out: Collector<unknown>) => out.collect(later())),
  ],
  [
    'an async generator',
    (s) =>
      s.flatMap(async function* () {
        yield 1;
      }),
  ],
])('points to AsyncDataStream when a promise comes from %s', (_, build) =>
  expectFailure(() => build(timed(from(1, 2))), 'FUNCTION_FAILED', 'use AsyncDataStream'),
);

it("points to AsyncDataStream when a promise comes from a format's encoder or decoder", async () => {
  const topic = unique('formats');
  const format = { ...json(), encoder: () => later, decoder: () => later };
  const write = (own: Format<unknown>) => {
    const stream = from<unknown>(1);
    stream.sinkTo(kafkaSink({ topic, format: own }));
    return stream.executeAndCollect();
  };
  await expectFailure(() => write(format), 'UNSUPPORTED_VALUE', 'use AsyncDataStream');
  await write(json());
  const read = local().fromSource(kafkaSource({ topic, format, bounded: true }));
  await expectFailure(() => read, 'FUNCTION_FAILED', 'use AsyncDataStream');
});

/** Two sessions, and then a record that joins them. */
function merging(stream: any) {
  return sessions(timed(stream.flatMap((n: number) => (n === 1 ? [0, 10] : [5]))));
}

it('refuses a record that is collected after the call has returned, which no checkpoint would hold', async () => {
  let kept!: Collector<number>;
  const results = from(1).flatMap((_, out: Collector<number>) => void (kept = out));
  expect(await results.executeAndCollect()).toEqual([]);
  expect(() => kept.collect(2)).toThrow(expect.objectContaining(failure('FUNCTION_FAILED', 'use AsyncDataStream')));
});

it('takes a record with a field named then for no promise', async () => {
  const results = from(1).map((now) => ({ now, then: 0 }));
  expect(await results.executeAndCollect()).toEqual([{ now: 1, then: 0 }]);
});
