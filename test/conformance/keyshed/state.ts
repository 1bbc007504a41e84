import { type KeyedProcessContext, OutputTag, perTask, type RuntimeContext } from 'keyshed';
import type { Event, Params } from '../case.js';
import { combine, keyOf, mean, personOf, type Pipelines, sorted } from './pipeline.js';

const FIRED = new OutputTag<unknown[]>('fired');

/**
 * Performs the operation on a state that the record's tag selects. A read returns its result, with null for nothing, as
 * in Java.
 */
type Access = (store: RuntimeContext, event: Event, options: Params) => unknown;

function accumulate(state: { add(event: Event): void; get(): unknown; clear(): void }, event: Event): unknown {
  if (event[3] === 0) state.clear();
  else if (event[3] < 6) state.add(event);
  else return state.get() ?? null;
  return 'wrote';
}

const ACCESS: Record<string, Access> = {
  value(store, [, id, , tag], options) {
    const state = store.getState<number>('state', options);
    if (tag === 0) state.clear();
    else if (tag < 5) state.update(id);
    else return state.value() ?? null;
    return 'wrote';
  },
  list(store, [, id, , tag], options) {
    const state = store.getListState<number>('state', options);
    if (tag === 0) state.clear();
    else if (tag === 1) state.update([id, id]);
    else if (tag === 2) state.addAll([id, id + 100]);
    else if (tag < 6) state.add(id);
    else return state.get();
    return 'wrote';
  },
  map(store, [, id, , tag], options) {
    const state = store.getMapState<number, number>('state', options);
    const slot = id % 3;
    if (tag === 0) state.clear();
    else if (tag === 1) state.remove(slot);
    else if (tag < 6) state.put(slot, id);
    else if (tag === 6) return state.get(slot) ?? null;
    else if (tag === 7) return state.contains(slot);
    else return sorted(state.entries());
    return 'wrote';
  },
  reducing: (store, event, options) => accumulate(store.getReducingState('state', combine, options), event),
  aggregating: (store, event, options) => accumulate(store.getAggregatingState('state', mean, options), event),
};

export const STATE: Pipelines = {
  rolling(input, { method, position, first }) {
    const keyed = input.keyBy(keyOf);
    if (method === 'reduce') return [keyed.reduce(combine)];
    return [keyed[method as 'minBy'](position as 2, first)];
  },

  rollingByPath(input, { method, path, first }) {
    const keyed = input.map(personOf).keyBy(({ name }) => name);
    const results = keyed[method as 'minBy'](path as 'address.floor', first);
    return [results.map(({ name, address, score }) => [name, address.zip, address.floor, ...score])];
  },

  fold: (input, { initial }) => [
    input.keyBy(keyOf).fold<[string, string]>(['', initial], ([, ids], [key, id]) => [key, `${ids}-${id}`]),
  ],

  timers(input, { eventTime }) {
    const register = (timers: KeyedProcessContext<string>['timerService'], time: number): void =>
      eventTime ? timers.registerEventTimeTimer(time) : timers.registerProcessingTimeTimer(time);
    const main = input.keyBy(keyOf).process<unknown[]>({
      processElement([, id, amount, tag], { currentKey, timestamp, timerService: timers }, out) {
        const now = eventTime ? timers.currentWatermark() : timers.currentProcessingTime();
        const time = eventTime ? timestamp! + tag : now + 2 * tag + 1;
        if (amount >= 0) register(timers, time);
        else if (eventTime) timers.deleteEventTimeTimer(time);
        else timers.deleteProcessingTimeTimer(time);
        out.collect([currentKey, 'record', id, now]);
      },
      onTimer(time, context, out) {
        const { currentKey, timeDomain, timerService: timers } = context;
        const fired = context.getState<number>('fired');
        fired.update((fired.value() ?? 0) + 1);
        if (fired.value()! % 2 === 1) register(timers, time + 4);
        out.collect([currentKey, 'timer', time, timeDomain === 'event-time', timers.currentWatermark(), fired.value()]);
        context.output(FIRED, [currentKey, 'timer', time]);
      },
    });
    return [main, main.getSideOutput(FIRED)];
  },

  keyedState: (input, { type, ...options }) => [
    input.keyBy(keyOf).map(perTask((context) => (event: Event) => [event[0], ACCESS[type]!(context, event, options)])),
  ],

  operatorState(input, { size }) {
    const batches = perTask((context) => ([, id]: Event): number[][] => {
      const ids = context.getOperatorState<number>('ids');
      ids.add(id);
      const batch = ids.get();
      if (batch.length < size) return [];
      ids.clear();
      return [batch];
    });
    return [input.flatMap(batches)];
  },
};
