import { type KeyedProcessContext, type ListState, RichFunction, type RuntimeContext } from 'keyshed';
import type { Arrival, Reading } from '../support/script.js';
import { byKey, type Entries, type Entry, groupsOf, highest, idsOf, running, spoil, sumOf } from './entry.js';

const TTL = 14;

type Options = Parameters<RuntimeContext['getState']>[1];

interface Usage {
  /** Reads the state, writes the record to it, and returns what it read. */
  use(context: KeyedProcessContext<string>, reading: Reading, options: Options): unknown;
  /** What it reads, when these earlier records are what counts. */
  sees(earlier: Reading[]): unknown;
  /** Whether its items expire one by one. If not, each write renews the whole. */
  readonly byItem?: boolean;
}

const USAGES: Record<string, Usage> = {
  value: {
    use({ getState }, reading, options) {
      const state = getState<Reading[]>('all', options);
      const earlier = state.value() ?? [];
      const ids = idsOf(earlier);
      state.update([...earlier, reading]);
      spoil([earlier, reading, state.value()]);
      return ids;
    },
    sees: idsOf,
  },
  list: {
    use({ getListState }, reading, options) {
      const state = getListState<Reading>('all', options);
      const ids = idsOf(state.get());
      state.add(reading);
      spoil([reading, state.get()]);
      return ids;
    },
    sees: idsOf,
    byItem: true,
  },
  map: {
    use({ getMapState }, reading, options) {
      const state = getMapState<number, Reading>('latest', options);
      const ids = idsOf(state.values());
      state.remove(reading.n);
      state.put(reading.n, reading);
      spoil([reading, state.entries()]);
      return ids;
    },
    sees: (earlier) => idsOf(earlier.filter((one) => one === earlier.findLast(({ n }) => n === one.n))),
    byItem: true,
  },
  reducing: {
    use({ getReducingState }, reading, options) {
      const state = getReducingState<Reading>(
        'sum',
        (a, b) => ({ ...b, n: a.n + b.n, note: a.note + b.note }),
        options,
      );
      const sum = state.get()?.n ?? 0;
      state.add(reading);
      spoil([reading, state.get()]);
      return sum;
    },
    sees: sumOf,
  },
  aggregating: {
    use({ getAggregatingState }, reading, options) {
      const state = getAggregatingState<Reading, Reading[], number>(
        'highest',
        { createAccumulator: () => [], add: (value, all) => (all.push(value), all), getResult: highest },
        options,
      );
      const before = state.get() ?? -Infinity;
      state.add(reading);
      spoil(reading);
      return before;
    },
    sees: highest,
  },
};

/** The records since the last pause that was as long as the TTL. */
function sinceLastPause(soFar: Arrival[]): Arrival[] {
  return soFar.slice(soFar.findLastIndex(({ now }, at) => at === 0 || now - soFar[at - 1]!.now >= TTL));
}

function stateEntries(kind: string, { use, sees, byItem }: Usage): [string, Entry][] {
  const entry = (options: Options, counting: (soFar: Arrival[], last: Arrival) => Arrival[]): Entry => ({
    build: (readings) => byKey(readings).process((reading, context) => [[reading.id, use(context, reading, options)]]),
    expected: running((soFar, last) => [last.id, sees(counting(soFar, last).slice(0, -1))]),
    clock: options !== undefined,
  });
  const young = (soFar: Arrival[], last: Arrival): Arrival[] => soFar.filter(({ now }) => last.now - now < TTL);
  const entries: [string, Entry][] = [
    [`${kind} state`, entry(undefined, (soFar) => soFar)],
    [`${kind} state with a TTL`, entry({ ttl: TTL }, byItem ? young : sinceLastPause)],
  ];
  if (byItem)
    entries.push([
      `${kind} state with a TTL that reading renews`,
      entry({ ttl: TTL, refreshOnRead: true }, sinceLastPause),
    ]);
  return entries;
}

/** Keeps its counts in a field, and in operator state only for a checkpoint. */
class Counting extends RichFunction {
  private counts = new Map<string, number>();
  private stored!: ListState<[string, number]>;
  private ids!: ListState<[string, number]>;

  override open({ getOperatorState }: RuntimeContext): void {
    this.stored = getOperatorState('counts');
    this.ids = getOperatorState('ids');
    this.counts = new Map(this.stored.get());
  }

  snapshotState(): void {
    this.stored.update(this.counts);
  }

  map({ key, id }: Reading): unknown[] {
    this.counts.set(key, (this.counts.get(key) ?? 0) + 1);
    this.ids.add([key, id]);
    return [this.counts.get(key), this.ids.get().flatMap((pair) => (pair[0] === key ? [pair[1]] : []))];
  }
}

export const FUNCTIONS: Entries = {
  ...Object.fromEntries(Object.entries(USAGES).flatMap(([kind, usage]) => stateEntries(kind, usage))),
  'operator state': {
    build: (readings) => byKey(readings).map(new Counting()),
    expected: running((soFar) => [soFar.length, idsOf(soFar)]),
  },
  'event-time timers, also ones that are set behind the watermark': {
    build: (readings) =>
      byKey(readings).process({
        processElement(reading, { getMapState, timerService }) {
          const waiting = getMapState<number, Reading>('waiting');
          waiting.put(reading.id, reading);
          timerService.registerEventTimeTimer(reading.time);
        },
        onTimer(time, { currentKey, getMapState }) {
          const waiting = getMapState<number, Reading>('waiting');
          const due = idsOf(waiting.values().filter((reading) => reading.time === time));
          for (const id of due) waiting.remove(id);
          return [[currentKey, time, due]];
        },
      }),
    // A timer behind the watermark fires at the next one, and can then be set again.
    expected: (all) =>
      groupsOf(all, ({ key, time, watermark }) => [key, time, time <= watermark && watermark]).map((due) => [
        due[0]!.key,
        due[0]!.time,
        idsOf(due),
      ]),
    open: 'equal timers',
  },
  'processing-time timers that are deleted and set again': {
    build: (readings) =>
      byKey(readings).process({
        processElement({ id }, { getState, timerService }) {
          const last = getState<[id: number, timer: number]>('last');
          timerService.deleteProcessingTimeTimer(last.value()?.[1] ?? 0);
          last.update([id, timerService.currentProcessingTime() + 9]);
          timerService.registerProcessingTimeTimer(last.value()![1]);
        },
        onTimer: (time, { currentKey, getState }) => [[currentKey, time, getState<number[]>('last').value()![0]]],
      }),
    expected: (all) =>
      all
        .filter(({ id, key, now }) => !all.some((next) => next.key === key && next.id > id && next.now <= now + 9))
        .map(({ key, now, id }) => [key, now + 9, id]),
    open: 'equal timers',
    clock: true,
  },
  'the watermark that a process function sees': {
    build: (readings) => byKey(readings).process(({ id }, { timerService }) => [[id, timerService.currentWatermark()]]),
    expected: (all) => all.map(({ id, watermark }) => [id, watermark]),
  },
};
