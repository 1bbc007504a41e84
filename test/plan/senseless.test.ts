import {
  DeltaTrigger,
  EventTimeSessionWindows,
  json,
  keyedTopicSink,
  SlidingEventTimeWindows,
  TumblingEventTimeWindows,
  Types,
  WatermarkStrategy,
} from 'keyshed';
import { expect, it, vi } from 'vitest';
import { local, timed } from '../api/support.js';

const TEN = TumblingEventTimeWindows.of(10);
const SESSIONS = EventTimeSessionWindows.withGap(1);
const all = (): string => 'all';

/** What is wrong, the operator that the message names, the remedy that it gives, and the plan. */
type Case = [string, string, string, (numbers: any) => unknown];

it.each<Case>([
  ['no sink', 'map-2 (last)', 'End a stream with sinkTo or print', (s) => s.map(String).name('last')],
  ['a negative window', 'TumblingEventTimeWindows', 'at least 1 ms', (s) => s.keyBy(0).timeWindow('-5s')],
  ['a slide of nothing', 'slide of SlidingEventTimeWindows', 'at least 1 ms', () => SlidingEventTimeWindows.of(5, 0)],
  ['a duration in words', 'TumblingEventTimeWindows', "such as '500ms'", (s) => s.timeWindowAll('5 seconds')],
  ['an empty count window', 'count window', 'at least 1', (s) => s.keyBy(0).countWindow(0)],
  ['a negative lateness', 'allowedLateness', 'at least 0 ms', (s) => s.timeWindowAll(5).allowedLateness(-1)],
  [
    'an interval that ends before it starts',
    'upper bound of intervalJoin',
    'at least 5 ms',
    (s) => s.keyBy(0).intervalJoin(s.keyBy(0)).between(5, 4),
  ],
  ['an interval join with no key', 'intervalJoin', 'call keyBy on it', (s) => s.keyBy(0).intervalJoin(s)],
  [
    'forward between unequal parallelisms',
    'sink-1 (wide) has parallelism 3',
    'Give both the same, or put rebalance between them',
    (s) => s.forward().print().name('wide').setParallelism(3),
  ],
  [
    'a parallel windowAll',
    'windowAll-1',
    'Set it on the next operator',
    (s) => timed(s).windowAll(TEN).sum(0).setParallelism(2).print(),
  ],
  [
    'more tasks than its maxParallelism',
    'map-2 has parallelism 3',
    'Lower the one or raise the other',
    (s) => s.map(String).setParallelism(3).setMaxParallelism(2).print(),
  ],
  ['an open iteration', 'iterate-1 (loop)', 'Call closeWith on it', (s) => s.iterate().name('loop').print()],
  ['foreign feedback', 'iterate-1', 'Pass closeWith one that does', (s) => s.iterate().closeWith(s).print()],
  [
    'an iteration that is closed twice',
    'iteration (loop)',
    'Pass the union of all its feedback to one closeWith',
    (s) => {
      const loop = s.iterate().name('loop');
      loop.closeWith(loop.closeWith(loop));
    },
  ],
  [
    'overlapping iterations',
    'iterate-2 and iterate-1',
    'Make them one iteration',
    (s) => {
      const outer = s.iterate();
      const inner = outer.iterate();
      outer.closeWith(inner.closeWith(inner)).print();
    },
  ],
  [
    'event time with no timestamps',
    'totals (per ten)',
    'Call assignTimestampsAndWatermarks before it',
    (s) => s.keyBy(0).window(TEN).sum(0).uid('totals').name('per ten').print(),
  ],
  [
    'timestamps in only one stream of a union',
    'windowAll-1',
    'Call assignTimestampsAndWatermarks',
    (s) => timed(s).union(s).windowAll(TEN).sum(0).print(),
  ],
  [
    'timestamps on only one side of a join',
    'intervalJoin-1',
    'Call assignTimestampsAndWatermarks',
    (s) => timed(s).keyBy(0).intervalJoin(s.keyBy(0)).between(0, 1).process(all).print(),
  ],
  [
    'watermarks with nothing to make them from',
    'watermarks-1',
    'withTimestampAssigner',
    (s) => s.assignTimestampsAndWatermarks(WatermarkStrategy.forMonotonousTimestamps()).print(),
  ],
  ...['forward', 'shuffle', 'rebalance', 'rescale', 'global', 'broadcast'].map((method): Case => [
    `${method} on a keyed stream`,
    'map (numbers)',
    `${method}. Leave one of them out`,
    (s) => s.keyBy(0)[method](),
  ]),
  [
    'two key types in a join',
    'join-1 has keys of type INT in one input and LONG in the other',
    'Declare the same for both',
    (s) => timed(s).join(timed(s)).where(0, Types.INT).equalTo(0, Types.LONG).window(TEN).apply(all).print(),
  ],
  [
    'two key types in connected streams',
    'coProcess-1',
    'Declare the same for both',
    (s) => s.keyBy(0, Types.INT).connect(s.keyBy(all, Types.STRING)).process(all, all).print(),
  ],
  [
    'a keyed topic for a stream with no key',
    'keyed topic out',
    'call keyBy right before sinkTo',
    (s) => s.sinkTo(keyedTopicSink({ topic: 'out', partitions: 1, format: json() })),
  ],
  ['fold over sessions', 'window operator', 'Use aggregate', (s) => s.keyBy(0).window(SESSIONS).fold('', all)],
  [
    'sessions that cannot be merged',
    'windowAll operator',
    'no merge method',
    (s) => s.windowAll(SESSIONS).aggregate({ createAccumulator: all, add: all, getResult: all }),
  ],
  [
    'sessions whose trigger cannot be merged',
    'windowAll operator',
    'no onMerge method',
    (s) => s.windowAll(SESSIONS).trigger(DeltaTrigger.of(1, Number)),
  ],
])('refuses %s before any record is read, and names %j and the remedy', async (_, operator, remedy, build) => {
  const [env, read] = [local(), vi.fn(Number)];
  const run = async (): Promise<unknown> => (build(env.fromElements(1).map(read).name('numbers')), env.execute());
  const error: any = await run().catch((thrown: unknown) => thrown);
  expect(error.code).toMatch(/^INVALID_(PLAN|ARGUMENT)$/);
  expect(error.message).toContain(operator);
  expect(error.message).toContain(remedy);
  expect(read).not.toHaveBeenCalled();
});
