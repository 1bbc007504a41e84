import { setTimeout as sleep } from 'node:timers/promises';
import { type DataStream, type WatermarkGenerator, WatermarkStrategy } from 'keyshed';
import { DISORDER, type Reading, RECORDS } from '../support/script.js';
import { byKey, type Entries, type Entry, idsOf } from './entry.js';
import { byClock, listed, listing, periodic } from './plain-windows.js';

/** Above parallelism 1 the map takes its records in turn, so each of its tasks has an assigner. */
function assigning(strategy: WatermarkStrategy<Reading>, timeOf: (reading: Reading) => number): Entry {
  return {
    build: (readings) =>
      byKey(readings.map((reading) => reading).assignTimestampsAndWatermarks(strategy.withTimestampAssigner(timeOf)))
        .timeWindow(10)
        .apply((key, window, records) =>
          listed(
            key,
            window,
            records.sort((a, b) => a.id - b.id),
          ),
        ),
    expected: (all) =>
      listing(
        periodic(
          all.map((arrival) => ({ ...arrival, time: timeOf(arrival), watermark: -Infinity })),
          10,
        ),
      ),
    open: 'equal timers',
    onTime: true,
  };
}

const punctuated = (): WatermarkGenerator<Reading> => ({
  onEvent: ({ side }, timestamp, output) => void (side === 'left' && output.emitWatermark(timestamp)),
  onPeriodicEmit(): void {},
});

/** A log outside the job, which grows as the script is played, so that restores find its readers in the middle. */
class OutsideLog {
  /** The script's stream, with no records and no watermarks. It keeps the script in the job. */
  readonly writer: DataStream<number>;
  private readonly ids: number[] = [];

  constructor(readings: DataStream<Reading>) {
    this.writer = readings
      .flatMap<number>(({ id }) => void (this.ids[id] = id))
      .setParallelism(1)
      .assignTimestampsAndWatermarks(WatermarkStrategy.noWatermarks());
  }

  async *read(from: number, step: number): AsyncGenerator<number> {
    for (let next = from; next < RECORDS; next += step) {
      while (this.ids[next] === undefined) await sleep(2, undefined, { ref: false });
      yield next;
    }
  }
}

export const SOURCES: Entries = {
  'watermarks for bounded out-of-orderness': assigning(
    WatermarkStrategy.forBoundedOutOfOrderness(DISORDER),
    ({ time }) => time,
  ),
  'watermarks for monotonous timestamps': assigning(WatermarkStrategy.forMonotonousTimestamps(), ({ id }) => id * 3),
  'watermarks from a generator': assigning(WatermarkStrategy.forGenerator(punctuated), ({ id }) => id * 3),
  'ingestion time': {
    configure: (env) => env.setStreamTimeCharacteristic('IngestionTime'),
    build: (readings) => byKey(readings).timeWindow(20).apply(listed),
    expected: (all) => listing(periodic(byClock(all), 20)),
    open: 'equal timers',
    clock: true,
  },
  'a parallel source function': {
    build(readings, env) {
      const log = new OutsideLog(readings);
      const source = env.addSource<number, number>({
        parallel: true,
        async *run({ subtaskIndex, parallelism, position = subtaskIndex - parallelism }) {
          for await (const id of log.read(position + parallelism, parallelism))
            yield { value: id, position: id, timestamp: id };
        },
      });
      return source.union(log.writer);
    },
    expected: idsOf,
    open: 'interleaving',
  },
  'an async iterable': {
    build(readings, env) {
      const log = new OutsideLog(readings);
      return env.fromAsyncIterable(() => log.read(0, 1)).union(log.writer);
    },
    expected: idsOf,
    open: 'interleaving',
  },
};
