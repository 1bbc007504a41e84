// One pipeline for each kind of stored state, each with a plain calculation of its results. The fixtures hold the state
// of exactly these operators, so they must not change. A new kind of state needs a new job and a new fixture.
import * as k from '../../src/index.js';

export interface Reading {
  id: number;
  key: string;
  time: number;
}

export class Money {
  constructor(readonly cents: number) {}
}

/** MessagePack cannot hold `large`, so the fixture version-1 has the records with that field in V8's encoding. */
export interface Priced extends Reading {
  price: Money;
  large?: bigint;
}

/** The hooks in which the recorder and the test differ. */
export interface Scene {
  /** Never resolves while recording, which keeps an async call in flight. In the test it resolves at once. */
  hold(): Promise<void>;
  saw(place: string): void;
}

export const READINGS: Reading[] = Array.from({ length: 64 }, (_, id) => ({
  id,
  key: ['ash', 'oak', 'ash', 'elm', 'yew', 'ash', 'oak'][id % 7]!,
  time: id * 10 - 55,
}));
/** The number of readings that had reached keyed state when the jobs were recorded. */
export const PROCESSED = 24;
/** Processing time is fixed: at `RECORDED_AT` while recording, and at `RESUMED_AT` in the test. */
export const [RECORDED_AT, RESUMED_AT] = [1000, 1_000_000];

export const priced = (reading: Reading): Priced => ({
  ...reading,
  price: new Money(reading.id),
  ...(reading.id % 8 === 1 && { large: 2n ** 80n }),
});

type Keyed = k.KeyedStream<Priced, string>;
type Pipeline = [
  build: (keyed: Keyed, scene: Scene, env: k.StreamExecutionEnvironment) => k.DataStream<any>,
  results: unknown[],
];

const ids = (readings: readonly Reading[]): number[] => readings.map(({ id }) => id);
const sum = (readings: readonly Reading[]): number => readings.reduce((total, { id }) => total + id, 0);
const isEarly = ({ id }: Reading): boolean => id < PROCESSED;
const listed = (_key: string, _window: unknown, readings: Reading[]): number[][] => [ids(readings)];
const early = (keyed: Keyed): Keyed => keyed.filter(isEarly).reinterpretAsKeyedStream('key');

function groups(readings: Reading[], by: (reading: Reading) => unknown = () => 0): Reading[][] {
  const name = (reading: Reading): string => `${reading.key} ${by(reading)}`;
  return [...new Set(readings.map(name))].map((one) => readings.filter((reading) => name(reading) === one));
}
const windows = (size: number, offset = 0): Reading[][] =>
  groups(READINGS, ({ time }) => Math.floor((time - offset) / size));
const prefixes = (group: Reading[]): Reading[][] => group.map((_, at) => group.slice(0, at + 1));
/** For each reading, all readings of its key up to and including it. */
const SO_FAR = groups(READINGS).flatMap(prefixes);
const everyNth = (n: number): Reading[][] => SO_FAR.filter(({ length }) => length % n === 0);
const EARLY = groups(READINGS.filter(isEarly)).map(ids);

function sessions(gap: number): Reading[][] {
  const startOf = (reading: Reading): number => {
    const before = READINGS.findLast(({ id, key }) => key === reading.key && id < reading.id);
    return before && reading.time - before.time <= gap ? startOf(before) : reading.id;
  };
  return groups(READINGS, startOf);
}

const SUMMING: k.AggregateFunction<Reading, { sum: number }, number> = {
  createAccumulator: () => ({ sum: 0 }),
  add: ({ id }, { sum }) => ({ sum: sum + id }),
  getResult: ({ sum }) => sum,
  merge: (a, b) => ({ sum: a.sum + b.sum }),
};

const WINDOWS: Record<string, Pipeline> = {
  tumbling: [(keyed) => keyed.timeWindow(150).apply(listed), windows(150).map(ids)],
  reduced: [(keyed) => keyed.timeWindow(150).sum('id').project('id'), windows(150).map((all) => [sum(all)])],
  sliding: [(keyed) => keyed.timeWindow(200, 100).apply(listed), [...windows(200), ...windows(200, 100)].map(ids)],
  aggregated: [
    (keyed) => keyed.timeWindow(200, 100).aggregate(SUMMING),
    [...windows(200), ...windows(200, 100)].map(sum),
  ],
  sessions: [(keyed) => keyed.window(k.EventTimeSessionWindows.withGap(45)).apply(listed), sessions(45).map(ids)],
  merged: [(keyed) => keyed.window(k.EventTimeSessionWindows.withGap(45)).aggregate(SUMMING), sessions(45).map(sum)],
  counted: [(keyed) => keyed.countWindow(4).apply(listed), everyNth(4).map((all) => ids(all.slice(-4)))],
  'count evictor': [(keyed) => keyed.countWindow(5, 2).apply(listed), everyNth(2).map((all) => ids(all.slice(-5)))],
  'time evictor': [
    (keyed) => keyed.timeWindow(250).evictor(k.TimeEvictor.of(125)).apply(listed),
    windows(250).map((all) => ids(all.filter(({ time }) => time > all.at(-1)!.time - 125))),
  ],
  'delta trigger': [
    (keyed) =>
      keyed
        .window(k.GlobalWindows.create())
        .trigger(k.DeltaTrigger.of<Priced>(15, (a, b) => b.id - a.id))
        .apply(listed),
    groups(READINGS).flatMap((group) => {
      let last = group[0]!;
      return prefixes(group).flatMap((all) =>
        all.at(-1)!.id - last.id > 15 ? ((last = all.at(-1)!), [ids(all)]) : [],
      );
    }),
  ],
  'continuous trigger': [
    (keyed) =>
      keyed
        .timeWindow(300)
        .trigger(k.PurgingTrigger.of(k.ContinuousEventTimeTrigger.of(120)))
        .apply((_key, _window, readings) => ids(readings)),
    ids(READINGS),
  ],
  'window state': [
    (keyed) =>
      keyed
        .timeWindow(300)
        .allowedLateness(50)
        .trigger(k.PurgingTrigger.of(k.CountTrigger.of(1)))
        .process((_key, { windowState }, readings) => {
          windowState.getListState<number>('ids').addAll(ids(readings));
          return [windowState.getListState<number>('ids').get()];
        }),
    windows(300).flatMap(prefixes).map(ids),
  ],
  'tumbling by the clock': [
    (keyed) => early(keyed).window(k.TumblingProcessingTimeWindows.of(500)).apply(listed),
    EARLY,
  ],
  'sliding by the clock': [
    (keyed) => early(keyed).window(k.SlidingProcessingTimeWindows.of(500, 250)).apply(listed),
    [...EARLY, ...EARLY],
  ],
  'sessions by the clock': [
    (keyed) => early(keyed).window(k.ProcessingTimeSessionWindows.withGap(500)).apply(listed),
    EARLY,
  ],
  'continuous by the clock': [
    (keyed) =>
      early(keyed)
        .window(k.TumblingProcessingTimeWindows.of(500))
        .trigger(k.PurgingTrigger.of(k.ContinuousProcessingTimeTrigger.of(200)))
        .apply(listed),
    EARLY,
  ],
};

/**
 * A pipeline that uses every kind of named state, and emits the sum of the ids in each. Long notes make a key's entry
 * large enough to be stored in parts.
 */
function named(noteLength: number, ttl?: number): Pipeline {
  const options = ttl === undefined ? undefined : { ttl };
  const hasExpired = RECORDED_AT + (ttl ?? Infinity) < RESUMED_AT;
  return [
    (keyed) =>
      keyed.process((reading, context) => {
        const noted = { ...reading, note: '.'.repeat(noteLength) };
        const value = context.getState<number>('value', options);
        const list = context.getListState<Reading>('list', options);
        const map = context.getMapState<number, Reading>('map', options);
        const reducing = context.getReducingState<number>('reducing', (a, b) => a + b, options);
        const aggregating = context.getAggregatingState('aggregating', SUMMING, options);
        value.update((value.value() ?? 0) + reading.id);
        list.add(noted);
        map.remove(-1);
        map.put(reading.id, noted);
        reducing.add(reading.id);
        aggregating.add(reading);
        const sums = [value.value(), sum(list.get()), sum(map.values()), reducing.get(), aggregating.get()];
        map.put(-1, noted);
        return [sums];
      }),
    SO_FAR.map((all) => Array(5).fill(sum(all.filter((one) => !hasExpired || isEarly(one) === isEarly(all.at(-1)!))))),
  ];
}

const NAMES = new k.BroadcastStateDescriptor<number, string>('names');
const PAIRS = READINGS.flatMap((a) => READINGS.filter((b) => b.key === a.key).map((b) => [a, b] as const));

export function holding<T>(stream: k.DataStream<T>, scene: Scene, isHeld: (value: T) => boolean, capacity = 100) {
  const call = async (value: T): Promise<never[]> => (isHeld(value) && (await scene.hold()), [value as never]);
  return k.AsyncDataStream.unorderedWait<T, T>(stream, call, { timeout: '10m', capacity });
}

export const PIPELINES: Record<string, Pipeline> = {
  ...WINDOWS,
  'short state': named(0),
  'state in parts': named(400),
  'state that lives on': named(400, 2 * RESUMED_AT),
  'state that has expired': named(0, 5000),
  sum: [(keyed) => keyed.sum('id').project('id'), SO_FAR.map((all) => [sum(all)])],
  'classes and encodings': [
    (keyed) =>
      keyed
        .fold({ prices: [] as Money[], large: 0n }, ({ prices, large }, next) => ({
          prices: [...prices, next.price],
          large: large + (next.large ?? 0n),
        }))
        .map(({ prices, large }) => [prices.map((one) => one instanceof Money && one.cents), Number(large >> 80n)]),
    SO_FAR.map((all) => [ids(all), all.filter(({ id }) => id % 8 === 1).length]),
  ],
  timers: [
    (keyed) =>
      keyed.process<unknown>({
        processElement(reading, { timerService }) {
          timerService.registerEventTimeTimer(reading.time + 100);
          if (isEarly(reading)) timerService.registerProcessingTimeTimer(RECORDED_AT + 1000 + reading.id);
        },
        onTimer: (time, { currentKey }) => [[currentKey, time]],
      }),
    [
      ...READINGS.map(({ key, time }) => [key, time + 100]),
      ...READINGS.filter(isEarly).map(({ key, id }) => [key, RECORDED_AT + 1000 + id]),
    ],
  ],
  'operator state': [
    (keyed) =>
      keyed
        .map(({ id }) => id)
        .rebalance()
        .flatMap(
          k.perTask(({ getOperatorState }) => {
            const seen = getOperatorState<number>('seen');
            const flatMap = (id: number): number[][] => (
              seen.add(id),
              seen.get().length < READINGS.length ? [] : [seen.get().sort((a, b) => a - b)]
            );
            return { flatMap };
          }),
        )
        .setParallelism(1),
    [ids(READINGS)],
  ],
  'broadcast state': [
    (keyed, _scene, env) =>
      keyed
        .connect(env.fromElements([0, 'even'], [1, 'odd']).slotSharingGroup('later').broadcast(NAMES))
        .process<unknown>({
          processBroadcastElement: ([rest, name], context) => context.getBroadcastState(NAMES).put(rest, name),
          processElement: ({ id }, { timerService }) => timerService.registerEventTimeTimer(id * 11),
          onTimer: (time, context) => [[time, context.getBroadcastState(NAMES).get(time % 2)]],
        }),
    READINGS.map(({ id }) => [id * 11, id % 2 ? 'odd' : 'even']),
  ],
  'interval join': [
    (keyed) =>
      keyed
        .intervalJoin(keyed)
        .between(1, 80)
        .process((a, b) => [[a.id, b.id]]),
    PAIRS.filter(([a, b]) => b.time > a.time && b.time <= a.time + 80).map(ids),
  ],
  'window join': [
    (keyed) =>
      keyed
        .join(keyed)
        .where('key')
        .equalTo('key')
        .window(k.TumblingEventTimeWindows.of(100))
        .apply((a, b) => [a.id, b.id]),
    windows(100).flatMap((all) => all.flatMap((a) => all.map((b) => [a.id, b.id]))),
  ],
  iteration: [
    (keyed, scene) => {
      const loop = keyed
        .map(({ id }): [id: number, left: number] => [id, 2])
        .rebalance()
        .map((lap) => lap)
        .iterate();
      const body = holding(loop, scene, ([id, left]) => id % 5 === 0 && left < 2);
      loop.closeWith(body.flatMap(([id, left]): [number, number][] => (left > 0 ? [[id, left - 1]] : [])));
      return body;
    },
    READINGS.flatMap(({ id }) => [0, 1, 2].map((left) => [id, left])),
  ],
};
