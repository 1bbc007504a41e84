import {
  type AggregateFunction,
  EventTimeSessionWindows,
  OutputTag,
  ProcessingTimeSessionWindows,
  SlidingEventTimeWindows,
  SlidingProcessingTimeWindows,
  TumblingEventTimeWindows,
  TumblingProcessingTimeWindows,
  type WindowAssigner,
} from 'keyshed';
import type { Arrival, Reading } from '../support/script.js';
import { byKey, type Entries, type Entry, groupsOf, highest, idsOf, lowest, spoil, sumOf } from './entry.js';
import { atEndAndAfter, byClock, firing, listed, listing, type Pane, periodic, sessions } from './plain-windows.js';

const assigning = (assigner: WindowAssigner<Reading>, panes: (arrivals: Arrival[]) => Pane[]): Entry => ({
  build: (readings) => byKey(readings).window(assigner).apply(listed),
  expected: (arrivals) => listing(panes(arrivals)),
  open: 'equal timers',
});

const assigningByClock = (assigner: WindowAssigner<Reading>, panes: (arrivals: Arrival[]) => Pane[]): Entry => ({
  ...assigning(assigner, (arrivals) => panes(byClock(arrivals))),
  clock: true,
});

const dynamicGap = ({ n }: Reading): number => n + 1;

const gatherIds: AggregateFunction<Reading, number[], number[]> = {
  createAccumulator: () => [],
  add: ({ id }, ids) => (ids.push(id), ids),
  getResult: (ids) => ids,
  merge: (a, b) => (a.push(...b), a),
};

const late = new OutputTag<Reading>('late');
const lateFirings = (arrivals: Arrival[]): Pane[] => firing(periodic(arrivals, 10, { lateness: 6 }), atEndAndAfter);

export const WINDOWS: Entries = {
  'tumbling windows with an offset': assigning(TumblingEventTimeWindows.of(20, 3), (all) =>
    periodic(all, 20, { offset: 3 }),
  ),
  'sliding windows': assigning(SlidingEventTimeWindows.of(20, 8), (all) => periodic(all, 20, { slide: 8 })),
  sessions: assigning(EventTimeSessionWindows.withGap(5), (all) => sessions(all, () => 5)),
  'sessions with a dynamic gap': assigning(EventTimeSessionWindows.withDynamicGap(dynamicGap), (all) =>
    sessions(all, dynamicGap),
  ),
  'tumbling windows in processing time': assigningByClock(TumblingProcessingTimeWindows.of(20), (all) =>
    periodic(all, 20),
  ),
  'sliding windows in processing time': assigningByClock(SlidingProcessingTimeWindows.of(20, 10), (all) =>
    periodic(all, 20, { slide: 10 }),
  ),
  'sessions in processing time': assigningByClock(ProcessingTimeSessionWindows.withGap(10), (all) =>
    sessions(all, () => 10),
  ),
  'sessions with a dynamic gap in processing time': assigningByClock(
    ProcessingTimeSessionWindows.withDynamicGap(dynamicGap),
    (all) => sessions(all, dynamicGap),
  ),
  'reduce in sliding windows, changing its accumulator': {
    build: (readings) =>
      byKey(readings)
        .window(SlidingEventTimeWindows.of(20, 10))
        .reduce(
          (a, b) => ((a.n += b.n), a),
          (key, { start }, [{ n }]) => [[key, start, n]],
        ),
    expected: (all) => periodic(all, 20, { slide: 10 }).map(({ key, start, records }) => [key, start, sumOf(records)]),
    open: 'equal timers',
  },
  'fold in windows': {
    build: (readings) =>
      byKey(readings)
        .timeWindow(20)
        .fold(['', ''], ([, notes], { key, note }): [string, string] => [key, notes + note]),
    expected: (all) => periodic(all, 20).map(({ key, records }) => [key, records.map(({ note }) => note).join('')]),
    open: 'equal timers',
  },
  'aggregate in sessions with allowed lateness': {
    build: (readings) =>
      byKey(readings)
        .window(EventTimeSessionWindows.withGap(4))
        .allowedLateness(8)
        .aggregate(gatherIds, (key, { start, end }, [ids], out) => {
          out.collect([key, start, end, [...ids]]);
          spoil(ids);
        }),
    expected: (all) => listing(sessions(all, () => 4, 8)),
    open: 'equal timers',
  },
  ...Object.fromEntries(
    Object.entries({
      sum: (records: Reading[]) => [records[0]!.id, sumOf(records)],
      min: (records: Reading[]) => [records[0]!.id, lowest(records)],
      max: (records: Reading[]) => [records[0]!.id, highest(records)],
      minBy: (records: Reading[]) => [records.find(({ n }) => n === lowest(records))!.id, lowest(records)],
      maxBy: (records: Reading[]) => [records.find(({ n }) => n === highest(records))!.id, highest(records)],
    }).map(([method, plain]): [string, Entry] => [
      `${method} in windows`,
      {
        build: (readings) => byKey(readings).timeWindow(20)[method as 'sum']('n').project('key', 'id', 'n'),
        expected: (all) => periodic(all, 20).map(({ key, records }) => [key, ...plain(records)]),
        open: 'equal timers',
      },
    ]),
  ),
  'allowed lateness, with a function that changes its records': {
    build: (readings) =>
      byKey(readings)
        .timeWindow(10)
        .allowedLateness(6)
        .apply((key, window, records) => {
          const results = listed(key, window, records);
          spoil(records);
          return results;
        }),
    expected: (all) => listing(lateFirings(all)),
    open: 'equal timers',
  },
  'late data as a side output': {
    build: (readings) =>
      byKey(readings)
        .timeWindow(5)
        .allowedLateness(2)
        .sideOutputLateData(late)
        .sum('n')
        .getSideOutput(late)
        .project('id'),
    expected: (all) =>
      all.filter((arrival) => periodic([arrival], 5, { lateness: 2 }).length === 0).map(({ id }) => [id]),
  },
  'window state and global state': {
    build: (readings) =>
      byKey(readings)
        .timeWindow(10)
        .allowedLateness(6)
        .process((key, { window, windowState, globalState }, records) => {
          const sizes = windowState.getListState<number>('sizes');
          const firings = globalState.getMapState<number, number>('firings');
          sizes.add(records.length);
          firings.put(window.start, (firings.get(window.start) ?? 0) + 1);
          return [[key, window.start, sizes.get(), firings.get(window.start)]];
        }),
    expected: (all) =>
      groupsOf(lateFirings(all), ({ key, start }) => [key, start]).flatMap((panes) =>
        panes.map(({ key, start }, at) => [
          key,
          start,
          panes.slice(0, at + 1).map(({ records }) => records.length),
          at + 1,
        ]),
      ),
    open: 'equal timers',
  },
  windowAll: {
    build: (readings) => readings.timeWindowAll(20, 10).apply((window, records) => listed('', window, records)),
    expected: (all) =>
      listing(
        periodic(
          all.map((arrival) => ({ ...arrival, key: '' })),
          20,
          { slide: 10 },
        ),
      ),
  },
  countWindowAll: {
    build: (readings) => readings.countWindowAll(5).aggregate(gatherIds),
    expected: (all) =>
      groupsOf(all, ({ id }) => Math.floor(id / 5))
        .filter(({ length }) => length === 5)
        .map(idsOf),
  },
};
