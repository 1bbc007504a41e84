import {
  BroadcastStateDescriptor,
  type DataStream,
  EventTimeSessionWindows,
  SlidingEventTimeWindows,
  type ValueState,
  perTask,
} from 'keyshed';
import type { Arrival, Reading } from '../support/script.js';
import { byKey, type Entries, groupsOf, idsOf, spoil, sumOf, timeless } from './entry.js';
import { periodic, sessions } from './plain-windows.js';

const isLeft = ({ side }: Reading): boolean => side === 'left';
const isRight = ({ side }: Reading): boolean => side === 'right';
const lefts = (readings: DataStream<Reading>): DataStream<Reading> => readings.filter(isLeft).setParallelism(1);
const rights = (readings: DataStream<Reading>): DataStream<Reading> => readings.filter(isRight).setParallelism(1);
const ascending = (readings: Reading[]): number[] => idsOf(readings).sort((a, b) => a - b);

function pairs(arrivals: Arrival[]): [Arrival, Arrival][] {
  return arrivals
    .filter(isLeft)
    .flatMap((left) => arrivals.filter(isRight).map((right): [Arrival, Arrival] => [left, right]))
    .filter(([left, right]) => left.key === right.key);
}

const pairOf = (left: Reading, right: Reading): [string, number, number] => [left.key, left.id, right.id];
const rules = new BroadcastStateDescriptor<number, Reading>('rules');

export const TWO_STREAMS: Entries = {
  'a window join': {
    build: (readings) =>
      lefts(readings)
        .join(rights(readings))
        .where('key')
        .equalTo('key')
        .window(SlidingEventTimeWindows.of(20, 10))
        .apply((left, right) => {
          const pair = pairOf(left, right);
          spoil([left, right]);
          return pair;
        }),
    expected: (all) =>
      periodic(all, 20, { slide: 10 }).flatMap(({ records }) => pairs(records).map((pair) => pairOf(...pair))),
    open: 'between watermarks',
    onTime: true,
  },
  'coGroup in sessions': {
    build: (readings) =>
      lefts(readings)
        .coGroup(rights(readings))
        .where('key')
        .equalTo('key')
        .window(EventTimeSessionWindows.withGap(6))
        .apply((left, right) => [[(left[0] ?? right[0]!).key, ascending(left), ascending(right)]]),
    expected: (all) =>
      sessions(all, () => 6).map(({ key, records }) => [
        key,
        ascending(records.filter(isLeft)),
        ascending(records.filter(isRight)),
      ]),
    open: 'equal timers',
    onTime: true,
  },
  'an interval join': {
    build: (readings) =>
      byKey(lefts(readings))
        .intervalJoin(byKey(rights(readings)))
        .between(-8, 15)
        .upperBoundExclusive()
        .process((left, right, _context, out) => {
          out.collect(pairOf(left, right));
          spoil([left, right]);
        }),
    expected: (all) =>
      pairs(all)
        .filter(([left, right]) => right.time >= left.time - 8 && right.time < left.time + 15)
        .map((pair) => pairOf(...pair)),
    open: 'interleaving',
    onTime: true,
  },
  'coProcess with shared state and timers': {
    build: (readings) =>
      byKey(lefts(readings))
        .connect(byKey(rights(readings)))
        .process({
          processElement1(left, { getListState, timerService }) {
            getListState<Reading>('seen').add(left);
            timerService.registerEventTimeTimer(left.time + 5);
          },
          processElement2: (right, { getListState }) => getListState<Reading>('seen').add(right),
          onTimer(time, { currentKey, getListState }) {
            const seen = getListState<Reading>('seen').get();
            return [[currentKey, time, ascending(seen.filter((reading) => reading.time <= time))]];
          },
        }),
    expected: (all) =>
      groupsOf(all.filter(isLeft), ({ key, time }) => [key, time]).map(([left]) => {
        const [key, time] = [left!.key, left!.time + 5];
        return [key, time, idsOf(all.filter((other) => other.key === key && other.time <= time))];
      }),
    open: 'equal timers',
    onTime: true,
  },
  'a rich coMap': {
    build: (readings) =>
      byKey(lefts(readings))
        .connect(byKey(rights(readings)))
        .map(
          perTask(({ getState }) => {
            const adding = (sum: ValueState<number>) => (reading: Reading) => {
              sum.update((sum.value() ?? 0) + reading.n);
              return [reading.id, sum.value()];
            };
            return { map1: adding(getState('left')), map2: adding(getState('right')) };
          }),
        ),
    expected: (all) =>
      all.map(({ id, key, side }) => [
        id,
        sumOf(all.filter((other) => other.key === key && other.side === side && other.id <= id)),
      ]),
    open: 'interleaving',
    onTime: true,
  },
  // A pair is found by whichever of its two records comes second, so each is found once in any interleaving.
  'broadcast state with applyToKeyedState': {
    build: (readings) =>
      timeless(
        byKey(lefts(readings))
          .connect(rights(readings).broadcast(rules))
          .process<[string, number, number]>({
            processElement(left, { getListState, getBroadcastState }) {
              getListState<Reading>('lefts').add(left);
              return getBroadcastState(rules)
                .values()
                .map((right) => pairOf(left, right));
            },
            processBroadcastElement(right, context, out) {
              context.getBroadcastState(rules).put(right.id, right);
              context.applyToKeyedState((_key, state) => {
                for (const left of state.getListState<Reading>('lefts').get()) out.collect(pairOf(left, right));
              });
            },
          }),
      ),
    expected: (all) => all.filter(isLeft).flatMap((left) => all.filter(isRight).map((right) => pairOf(left, right))),
    open: 'interleaving',
    onTime: true,
  },
};
