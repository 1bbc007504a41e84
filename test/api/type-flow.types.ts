// Checked by the compiler alone (see types.test.ts): types flow through pipelines, and wrong ones are refused.
import {
  AsyncDataStream,
  BroadcastStateDescriptor,
  type Collector,
  CountTrigger,
  type DataStream,
  defineJob,
  DeltaTrigger,
  EventTimeSessionWindows,
  EventTimeTrigger,
  fileSource,
  json,
  kafkaSink,
  type KeyedProcessContext,
  type KeyedStream,
  keyedTopicSink,
  keyedTopicSource,
  OutputTag,
  perTask,
  PurgingTrigger,
  RichFunction,
  type RuntimeContext,
  type Sink,
  type Source,
  StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  Types,
  type ValueState,
  WatermarkStrategy,
} from 'keyshed';
import { collectEvents, scriptSource } from 'keyshed/testing';
import { expectTypeOf } from 'vitest';

interface Reading {
  sensor: string;
  time: number;
  celsius: number;
}
interface Person {
  name: string;
  nick?: string;
  address: { zip: number; city: string };
  birthday: [number, number, string];
}

const env = StreamExecutionEnvironment.createLocalEnvironment();
const readings = env.fromCollection<Reading>([]);
const people = env.fromCollection<Person>([]);
const minute = TumblingEventTimeWindows.of('1m');
declare function recordOf<T>(stream: DataStream<T>): T;
declare function keyOf<T, K>(stream: KeyedStream<T, K>): K;

defineJob('shuffle', (env, params) => {
  env
    .fromSource(fileSource<Reading>({ path: params.input }))
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness<Reading>('5s').withTimestampAssigner((r) => r.time),
    )
    .keyBy((r) => r.sensor, Types.STRING)
    .sinkTo(keyedTopicSink({ topic: 'by-sensor', partitions: 8, format: json() }));
  env
    .fromSource(keyedTopicSource({ topic: 'by-sensor', format: json<Reading>() }))
    .reinterpretAsKeyedStream((r) => r.sensor, Types.STRING)
    .window(minute)
    .maxBy('celsius')
    .sinkTo(kafkaSink({ topic: 'hottest', format: json(), key: (r) => r.sensor }));
});

// Tuples
expectTypeOf(
  env
    .fromCollection([
      [1, 2],
      [1, 5],
    ])
    .keyBy(0)
    .sum(1)
    .executeAndCollect(),
).resolves.toEqualTypeOf<[number, number][]>();
const counts = env
  .fromElements('a b', 'c')
  .flatMap((line) => line.split(' '))
  .map((word) => [word, 1]);
expectTypeOf(recordOf(counts)).toEqualTypeOf<[string, number]>();
expectTypeOf(recordOf(counts.project(1, 0))).toEqualTypeOf<[number, string]>();
expectTypeOf(keyOf(counts.keyBy(0))).toEqualTypeOf<string>();
expectTypeOf(keyOf(counts.keyBy('f1', '_1'))).toExtend<readonly [number, string]>();
expectTypeOf(keyOf(counts.keyBy(1, Types.INT))).toEqualTypeOf<number>();
expectTypeOf(keyOf(counts.keyBy((c) => [c[0], c[1]], Types.TUPLE(Types.STRING, Types.INT)))).toEqualTypeOf<
  [string, number]
>();
env.fromCollection<number[]>([]).keyBy(0).sum(1);
env.fromCollection<(string | number)[]>([]).keyBy('f0').max(1);
env
  .fromElements(1, 2)
  .keyBy((n) => n % 2)
  .sum(0);
// @ts-expect-error there is no position 2
counts.keyBy(2);
// @ts-expect-error position 0 is no number
counts.keyBy(0).sum(0);

// Field paths
expectTypeOf(keyOf(people.keyBy('address.zip'))).toEqualTypeOf<number>();
expectTypeOf(keyOf(people.keyBy('birthday._3'))).toEqualTypeOf<string>();
people.keyBy('*');
people.keyBy('address.*', 'name').minBy('birthday.f0', false);
env
  .fromSource(fileSource({ path: 'x' }))
  .keyBy('any.path')
  .sum('at.all');
env.fromCollection<any>([]).keyBy('any.path').sum(3);
env.fromCollection<Record<string, number>>([]).keyBy('a').sum('b');
// @ts-expect-error misspelt
people.keyBy('adress.zip');
// @ts-expect-error a city is no number
people.keyBy('name').sum('address.city');
const priced = env
  .fromElements({ name: 'tea', offer: { price: '9.50' } })
  .returns(Types.RECORD({ name: Types.STRING, offer: Types.RECORD({ price: Types.DECIMAL }) }));
priced.keyBy('name').sum('offer.price');
env
  .fromElements({ name: 'tea', price: '9.50' })
  .returns(Types.RECORD({ name: Types.STRING, price: Types.DECIMAL }))
  .keyBy('name')
  .sum('price');
env.fromElements<[string, string]>(['tea', '9.50']).returns(Types.TUPLE(Types.STRING, Types.DECIMAL)).keyBy(0).sum(1);
// @ts-expect-error only the decimal has become a field that can be summed
priced.keyBy('name').sum('name');
// @ts-expect-error an object has no stable hash
people.keyBy((p) => p.address);
// @ts-expect-error the key is no INT
people.keyBy((p) => p.name, Types.INT);
// @ts-expect-error the key may be missing
people.keyBy((p) => p.nick);
// @ts-expect-error a keyed topic needs a keyed stream
people.sinkTo(keyedTopicSink({ topic: 't', partitions: 1, format: json() }));

// Windows
const bySensor = readings.keyBy('sensor');
expectTypeOf(
  recordOf(bySensor.window(minute).apply((key, window, values) => [[key, window.end, values.length]])),
).toEqualTypeOf<[string, number, number]>();
expectTypeOf(
  recordOf(bySensor.window(minute).apply<string>((key, _window, _values, out) => out.collect(key))),
).toEqualTypeOf<string>();
expectTypeOf(
  recordOf(bySensor.window(minute).apply((key, _window, _values, out: Collector<string>) => out.collect(key))),
).toEqualTypeOf<string>();
expectTypeOf(
  recordOf(bySensor.countWindow(3).process((_key, context, [first]) => [first.celsius + context.window.end])),
).toEqualTypeOf<number>();
expectTypeOf(
  recordOf(readings.windowAll(minute).apply((window, values) => [window.start + values.length])),
).toEqualTypeOf<number>();
expectTypeOf(
  recordOf(
    bySensor
      .window(minute)
      .reduce((a) => a, { process: (key, context, [r]) => [{ key, end: context.window.end, c: r.celsius }] }),
  ),
).toEqualTypeOf<{ key: string; end: number; c: number }>();
expectTypeOf(
  recordOf(
    bySensor
      .window(minute)
      .aggregate({ createAccumulator: () => 0, add: (r, sum) => sum + r.celsius, getResult: (sum) => `${sum}` }),
  ),
).toEqualTypeOf<string>();
expectTypeOf(recordOf(bySensor.fold('', (text, r) => text + r.sensor))).toEqualTypeOf<string>();
const late = new OutputTag<Reading>('late');
const maxima = bySensor
  .window(EventTimeSessionWindows.withDynamicGap((r) => r.time))
  .trigger(PurgingTrigger.of(EventTimeTrigger.create()))
  .allowedLateness('1s')
  .sideOutputLateData(late)
  .max('celsius');
expectTypeOf(recordOf(maxima.getSideOutput(late))).toEqualTypeOf<Reading>();
bySensor.window(minute).trigger(CountTrigger.of(2)).sideOutputLateData(new OutputTag('late'));
bySensor.window(minute).trigger(DeltaTrigger.of(2, (a, b) => b.celsius - a.celsius));
const untyped = new OutputTag('late');
bySensor.window(minute).sideOutputLateData(untyped).sum('celsius').getSideOutput(untyped);
// @ts-expect-error the tag is for other records
bySensor.window(minute).sideOutputLateData(new OutputTag<string>('late'));

// Two streams
expectTypeOf(
  recordOf(
    readings
      .join(people)
      .where((r) => r.sensor)
      .equalTo((p) => p.name)
      .window(minute)
      .apply((r, p) => [r.celsius, p.name]),
  ),
).toEqualTypeOf<[number, string]>();
expectTypeOf(
  recordOf(
    readings
      .coGroup(people)
      .where('sensor')
      .equalTo('name')
      .window(minute)
      .apply((rs, ps) => [rs.length + ps.length]),
  ),
).toEqualTypeOf<number>();
expectTypeOf(
  recordOf(
    bySensor
      .intervalJoin(people.keyBy('name'))
      .between('-5s', 0)
      .process((r, p, context) => [p.name + r.time + context.timestamp]),
  ),
).toEqualTypeOf<string>();
expectTypeOf(
  recordOf(
    readings.connect(people).map(
      (r) => r.celsius,
      (p) => p.name,
    ),
  ),
).toEqualTypeOf<number | string>();
readings
  .connect(people)
  .keyBy('sensor', 'name')
  .process({
    processElement1: (r, context) => context.getState<number>('last').update(r.celsius),
    processElement2: (p, context) => [p.name + context.currentKey.toUpperCase()],
  });
const limits = new BroadcastStateDescriptor<string, number>('limits');
bySensor.connect(counts.broadcast(limits)).process({
  processElement(r, context) {
    // @ts-expect-error only the broadcast side writes
    context.getBroadcastState(limits).put(r.sensor, 1);
    context.timerService.registerEventTimeTimer(context.getBroadcastState(limits).get(r.sensor) ?? 0);
  },
  processBroadcastElement: ([sensor, limit], context) => context.getBroadcastState(limits).put(sensor, limit),
});
const joinOnSensor = readings.join(people).where((r) => r.sensor);
// @ts-expect-error the keys differ in type
joinOnSensor.equalTo((p) => p.address.zip);
// @ts-expect-error the keys differ in type
bySensor.intervalJoin(people.keyBy('address.zip'));

// Functions
class Rise extends RichFunction {
  private last!: ValueState<number>;
  override open(context: RuntimeContext) {
    this.last = context.getState('last');
  }
  map(reading: Reading) {
    return reading.celsius - (this.last.value() ?? 0);
  }
}
class Alarm {
  processElement(reading: Reading, context: KeyedProcessContext<string>, out: Collector<string>) {
    out.collect(context.currentKey + reading.time);
  }
}
expectTypeOf(recordOf(bySensor.map(new Rise()))).toEqualTypeOf<number>();
expectTypeOf(recordOf(bySensor.process(new Alarm()))).toEqualTypeOf<string>();
expectTypeOf(recordOf(readings.map({ map: (r) => r.sensor }))).toEqualTypeOf<string>();
expectTypeOf(
  recordOf(readings.map(perTask((context) => (r: Reading) => r.time + context.subtaskIndex))),
).toEqualTypeOf<number>();
expectTypeOf(
  recordOf(bySensor.process({ processElement: (r) => [r.sensor], onTimer: (_time, context) => [context.currentKey] })),
).toEqualTypeOf<string>();
expectTypeOf(
  recordOf(AsyncDataStream.orderedWait(readings, async (r) => [r.sensor], { timeout: '1s' })),
).toEqualTypeOf<string>();
expectTypeOf(
  recordOf(env.fromElements<string | number>(1, 'a').filter((x) => typeof x === 'string')),
).toEqualTypeOf<string>();
// @ts-expect-error timers need a key
readings.process((_r, context) => context.timerService.registerEventTimeTimer(1));
// @ts-expect-error the function is for other records
people.map(new Rise());

// Declared types, sources and the test kit
const declared = readings
  .flatMap((r, out) => out.collect({ id: r.sensor, tags: [] }))
  .returns(Types.RECORD({ id: Types.STRING, tags: Types.LIST(Types.ENUM('a', 'b')) }));
expectTypeOf(recordOf(declared)).toEqualTypeOf<{ id: string; tags: ('a' | 'b')[] }>();
expectTypeOf(
  recordOf(
    env.addSource({
      async *run({ position = 0 }: { position: number | undefined }) {
        yield { value: 'x', position: position + 1 };
      },
    }),
  ),
).toEqualTypeOf<string>();
const script = env.fromSource(
  scriptSource([{ value: ['a', 1], timestamp: 1 }, { watermark: 5 }, { snapshotAndRestore: true }]),
);
void collectEvents(script.keyBy(0).sum(1));
const loop = env.fromSequence(1, 9).iterate();
loop.closeWith(loop.map((n) => n - 1).filter((n) => n > 0));

// Helpers that are generic in their records
export function deduplicated<T>(stream: DataStream<T>, idOf: (value: T) => string): DataStream<T> {
  const firsts = stream.keyBy(idOf).process((value, context, out: Collector<T>) => {
    if (!context.getState('seen').value()) out.collect(value);
  });
  idOf(recordOf(firsts));
  void collectEvents(firsts.union(stream.keyBy(idOf)));
  return AsyncDataStream.orderedWait(firsts, async (value) => [value], { timeout: 5 })
    .keyBy(idOf)
    .reduce((a) => a);
}

export function generic<T, U, Select extends (value: T) => string, Into extends Sink<T>, From extends Source<T>>(
  stream: DataStream<T>,
  convert: (value: T) => U,
  parts: { select: Select; sink: Into; source: From },
): DataStream<U> {
  stream.keyBy(parts.select).sinkTo(parts.sink);
  env.fromSource(parts.source).sinkTo(parts.sink);
  return stream.filter(convert).filter(parts.select).map(convert);
}

// What only looks like a mistake
declare const anything: any;
env.fromSource(anything).filter(anything).map(anything).keyBy(anything).reduce(anything).sinkTo(anything);
readings
  .filter(() => anything)
  .filter((): unknown => 1)
  .filter(Boolean);
expectTypeOf(recordOf(readings.map(() => anything))).toBeAny();
expectTypeOf(recordOf(readings.map((r) => ({ then: r.time })))).toEqualTypeOf<{ then: number }>();
expectTypeOf(recordOf(readings.map<string>((r) => r.sensor).filter<'a'>((s) => s === 'a'))).toEqualTypeOf<'a'>();
expectTypeOf(keyOf(readings.keyBy<string>((r) => r.sensor, undefined))).toEqualTypeOf<string>();
expectTypeOf(keyOf(readings.keyBy<['sensor']>('sensor'))).toEqualTypeOf<string>();
counts.keyBy(0).reduce((a, b) => [a[0], a[1] + b[1]]);
readings.keyBy(...(['sensor', 'time'] as ['sensor', ...'time'[]]));
readings.keyBy('sensor', 'time', Types.TUPLE(Types.STRING, Types.LONG));

// Basic operators and partitioners
expectTypeOf(recordOf(readings.union(people))).toEqualTypeOf<Reading | Person>();
expectTypeOf(recordOf(readings.split((r) => [r.sensor]).select('a'))).toEqualTypeOf<Reading>();
expectTypeOf(recordOf(people.project('address.zip', 'birthday._3'))).toEqualTypeOf<[number, string]>();
expectTypeOf(recordOf(people.partitionCustom((zip, tasks) => zip % tasks, 'address.zip'))).toEqualTypeOf<Person>();
expectTypeOf(keyOf(people.reinterpretAsKeyedStream('name'))).toEqualTypeOf<string>();
expectTypeOf(
  recordOf(
    readings
      .map((r) => r.time)
      .name('n')
      .uid('u')
      .startNewChain(),
  ),
).toEqualTypeOf<number>();
people.addSink(async (person, { signal }) => signal.aborted || person.name.length);
// @ts-expect-error there is no position 2
counts.project(2);
// @ts-expect-error the side output is for readings
people.process((person, context) => context.output(late, person));
// @ts-expect-error the feedback is for other records
loop.closeWith(people);
// @ts-expect-error the sink is for other records
people.sinkTo(kafkaSink({ topic: 't', format: json<Reading>() }));
// @ts-expect-error the strategy is for other records
people.assignTimestampsAndWatermarks(WatermarkStrategy.forMonotonousTimestamps<Reading>());
// @ts-expect-error a duration has a short unit
bySensor.timeWindow('5 seconds');

// Promises
// @ts-expect-error a key selector is synchronous
people.keyBy(async (p) => p.name);
// @ts-expect-error so is flatMap
people.flatMap(async (p) => [p.name]);
// @ts-expect-error so is a process function
bySensor.process(async (r) => [r.time]);
// @ts-expect-error an async function gives its results in an array
AsyncDataStream.orderedWait(readings, async (r) => r.sensor, { timeout: '1s' });

// Types
expectTypeOf(
  recordOf(
    env
      .fromCollection<unknown>([])
      .returns(Types.TUPLE(Types.DATE, Types.MAP(Types.STRING, Types.NULLABLE(Types.INT)))),
  ),
).toEqualTypeOf<[Date, Map<string, number | null | undefined>]>();
expectTypeOf(recordOf(env.fromCollection<any>([]).returns(Types.CLASS(Alarm)))).toEqualTypeOf<Alarm>();

// Any stream is a stream of `any`, and a fold keeps its tuple.
export const untypedStreams: DataStream<any>[] = [env.fromSequence(1, 2), counts, counts.keyBy(0), people];
expectTypeOf(recordOf(bySensor.fold([0, ''], ([sum, names], r) => [sum + r.celsius, names + r.sensor]))).toEqualTypeOf<
  [number, string]
>();
