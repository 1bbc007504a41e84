import {
  ContinuousEventTimeTrigger,
  ContinuousProcessingTimeTrigger,
  CountEvictor,
  CountTrigger,
  DeltaEvictor,
  DeltaTrigger,
  EventTimeSessionWindows,
  EventTimeTrigger,
  GlobalWindows,
  ProcessingTimeTrigger,
  PurgingTrigger,
  TimeEvictor,
  type Trigger,
  TumblingProcessingTimeWindows,
} from 'keyshed';
import type { Arrival, Reading } from '../support/script.js';
import { byKey, type Entries, prefixesOf, sumOf } from './entry.js';
import {
  atEndAndAfter,
  byClock,
  firing,
  global,
  listed,
  listing,
  type Pane,
  periodic,
  sessions,
} from './plain-windows.js';

const distance = (a: Reading, b: Reading): number => Math.abs(a.n - b.n);
const every = (count: number, records: Arrival[]): Arrival[][] =>
  prefixesOf(records).filter(({ length }) => length % count === 0);

/** At each multiple of 7 after the first record, and at the end. */
function continuously(records: Arrival[], { end }: Pane): Arrival[][] {
  const first = records[0]!.time;
  const times = [];
  for (let time = first - (first % 7) + 7; time < end - 1; time += 7) times.push(time);
  return [...times, end - 1].map((time) => records.filter(({ watermark }) => watermark < time));
}

/** Each part holds the records that came since the one before. */
const sinceLast = (firings: Arrival[][]): Arrival[][] =>
  firings.map((records, index) => records.slice(firings[index - 1]?.length ?? 0));

/** Fires and purges once a window's values add up to 12, and at its end. */
const whenFull: Trigger<Reading, number> = {
  onElement({ n }, _timestamp, _window, context) {
    const sum = (context.state ?? 0) + n;
    context.state = sum < 12 ? sum : undefined;
    return sum < 12 ? 'CONTINUE' : 'FIRE_AND_PURGE';
  },
  onEventTime: () => 'FIRE',
};

export const TRIGGERS: Entries = {
  'count windows': {
    build: (readings) => byKey(readings).countWindow(3).apply(listed),
    expected: (all) => listing(firing(global(all), (records) => sinceLast(every(3, records)))),
  },
  'sliding count windows': {
    build: (readings) => byKey(readings).countWindow(5, 2).apply(listed),
    expected: (all) => listing(firing(global(all), (records) => every(2, records).map((soFar) => soFar.slice(-5)))),
  },
  'CountTrigger in sessions': {
    build: (readings) =>
      byKey(readings).window(EventTimeSessionWindows.withGap(1000)).trigger(CountTrigger.of(2)).apply(listed),
    expected: (all) =>
      listing(global(all).flatMap(({ records }) => every(2, records).flatMap((soFar) => sessions(soFar, () => 1000)))),
  },
  'PurgingTrigger of EventTimeTrigger': {
    build: (readings) =>
      byKey(readings)
        .timeWindow(10)
        .allowedLateness(6)
        .trigger(PurgingTrigger.of(EventTimeTrigger.create()))
        .apply(listed),
    expected: (all) =>
      listing(firing(periodic(all, 10, { lateness: 6 }), (records, pane) => sinceLast(atEndAndAfter(records, pane)))),
    open: 'equal timers',
  },
  'PurgingTrigger of ProcessingTimeTrigger': {
    build: (readings) =>
      byKey(readings)
        .window(TumblingProcessingTimeWindows.of(15))
        .trigger(PurgingTrigger.of(ProcessingTimeTrigger.create()))
        .apply(listed),
    expected: (all) => listing(periodic(byClock(all), 15)),
    open: 'equal timers',
    clock: true,
  },
  ContinuousEventTimeTrigger: {
    build: (readings) => byKey(readings).timeWindow(30).trigger(ContinuousEventTimeTrigger.of(7)).apply(listed),
    expected: (all) => listing(firing(periodic(all, 30), continuously)),
    open: 'early timers',
    onTime: true,
  },
  ContinuousProcessingTimeTrigger: {
    build: (readings) =>
      byKey(readings)
        .window(TumblingProcessingTimeWindows.of(30))
        .trigger(ContinuousProcessingTimeTrigger.of(7))
        .apply(listed),
    expected: (all) => listing(firing(periodic(byClock(all), 30), continuously)),
    open: 'early timers',
    clock: true,
  },
  DeltaTrigger: {
    build: (readings) =>
      byKey(readings).window(GlobalWindows.create()).trigger(DeltaTrigger.of(2, distance)).apply(listed),
    expected: (all) =>
      listing(
        firing(global(all), (records) => {
          let reference = records[0]!;
          return prefixesOf(records).filter(
            (soFar) => distance(reference, soFar.at(-1)!) > 2 && (reference = soFar.at(-1)!),
          );
        }),
      ),
  },
  'a custom trigger with state': {
    build: (readings) => byKey(readings).timeWindow(30).trigger(whenFull).apply(listed),
    expected: (all) =>
      listing(
        firing(periodic(all, 30), (records) => {
          const parts: Arrival[][] = [[]];
          for (const record of records) if (parts.at(-1)!.push(record) && sumOf(parts.at(-1)!) >= 12) parts.push([]);
          return parts;
        }),
      ),
    open: 'equal timers',
  },
  'CountEvictor after the function': {
    build: (readings) =>
      byKey(readings)
        .window(GlobalWindows.create())
        .trigger(CountTrigger.of(2))
        .evictor(CountEvictor.of(3, true))
        .apply(listed),
    expected: (all) => listing(firing(global(all), (records) => every(2, records).map((soFar) => soFar.slice(-5)))),
  },
  'TimeEvictor in sessions': {
    build: (readings) =>
      byKey(readings).window(EventTimeSessionWindows.withGap(6)).evictor(TimeEvictor.of(8)).apply(listed),
    expected: (all) =>
      listing(
        firing(
          sessions(all, () => 6),
          (records, { end }) => [records.filter(({ time }) => time > end - 6 - 8)],
        ),
      ),
    open: 'equal timers',
  },
  'DeltaEvictor with sum': {
    build: (readings) =>
      byKey(readings)
        .window(GlobalWindows.create())
        .trigger(CountTrigger.of(1))
        .evictor(DeltaEvictor.of(6, distance))
        .sum('n')
        .project('key', 'id', 'n'),
    expected: (all) =>
      global(all).flatMap(({ key, records }) => {
        let kept: Arrival[] = [];
        return records.map((record) => {
          kept = [...kept, record].filter((other) => distance(other, record) < 6);
          return [key, kept[0]!.id, sumOf(kept)];
        });
      }),
  },
};
