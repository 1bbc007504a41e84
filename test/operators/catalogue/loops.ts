import { setTimeout as sleep } from 'node:timers/promises';
import { AsyncDataStream } from 'keyshed';
import { circling, type Lap, lapsOf } from '../support/laps.js';
import type { Reading } from '../support/script.js';
import { byKey, type Entries, groupsOf, sumOf, timeless } from './entry.js';
import { periodic } from './plain-windows.js';

const lapOf = ({ id, n }: Reading): Lap => [id, n % 4];

const inLoop = { open: 'interleaving', onTime: true, lags: true } as const;

export const LOOPS: Entries = {
  'an iteration': {
    build: (readings) => circling(readings.map(lapOf), (laps) => laps),
    expected: (all) => all.map(lapOf).flatMap(lapsOf),
    ...inLoop,
  },
  'an iteration through an exchange, keyed state and async calls': {
    build: (readings) =>
      circling(readings.map(lapOf), (laps) => {
        // The state counts the laps down, so a lap that is lost or repeated shows.
        const counted = laps.keyBy(0).reduce(([id, left]) => [id, left - 1]);
        return AsyncDataStream.unorderedWait(counted, (lap: Lap) => sleep(lap[0] % 3, [lap]), {
          timeout: '1m',
          capacity: 4,
        });
      }),
    expected: (all) => all.map(lapOf).flatMap(lapsOf),
    ...inLoop,
  },
  'two iterations in a row': {
    build: (readings) =>
      circling(
        circling(readings.map(lapOf), (laps) => laps),
        (laps) => laps.rebalance().map((lap) => lap),
      ),
    expected: (all) => all.map(lapOf).flatMap(lapsOf).flatMap(lapsOf),
    ...inLoop,
  },
  'an iteration that feeds the results of its windows back': {
    build(readings) {
      const loop = readings.map((reading) => reading).iterate();
      const sums = byKey(loop.filter(({ id }) => id >= 0))
        .timeWindow(20)
        .sum('n');
      loop.closeWith(sums.map((sum) => ({ ...sum, id: -1 })));
      return loop.filter(({ id }) => id < 0).project('key', 'n');
    },
    expected: (all) => periodic(all, 20).map(({ key, records }) => [key, sumOf(records)]),
    ...inLoop,
  },
  'an iteration whose records wait for an event-time timer in each lap': {
    build: (readings) =>
      circling(readings.map(lapOf), (laps) =>
        laps.keyBy(0).process<Lap>({
          processElement(lap, { getState, timerService, timestamp }) {
            getState<Lap>('waiting').update(lap);
            timerService.registerEventTimeTimer(timestamp! + 5);
          },
          onTimer: (_time, { getState }) => [getState<Lap>('waiting').value()!],
        }),
      ),
    expected: (all) => all.map(lapOf).flatMap(lapsOf),
    ...inLoop,
  },
  'an iteration that has a second input, and whose own has ended': {
    build(readings, env) {
      const keys = ['ash', 'oak', 'elm', 'yew'];
      const loop = env
        .fromCollection(keys)
        .map((key): [string, number] => [key, 0])
        .iterate();
      // Each key has one token, which goes round once for each of the key's readings.
      const tokens = loop
        .keyBy(0)
        .connect(byKey(readings))
        .process<[string, number]>(
          ([key, laps], { getState }) => {
            if (laps < (getState<number>('readings').value() ?? 0)) return [[key, laps + 1]];
            getState<number>('token').update(laps);
            return [];
          },
          ({ key }, { getState }) => {
            const [count, token] = [getState<number>('readings'), getState<number>('token')];
            const laps = token.value();
            count.update((count.value() ?? 0) + 1);
            token.clear();
            return laps === undefined ? [] : [[key, laps + 1]];
          },
        );
      return timeless(loop.closeWith(tokens));
    },
    expected: (all) => groupsOf(all, ({ key }) => key).flatMap((group) => group.map(({ key }, at) => [key, at + 1])),
    ...inLoop,
  },
};
