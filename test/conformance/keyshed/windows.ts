import {
  type AllWindowedStream,
  OutputTag,
  type SingleOutputStreamOperator,
  type TimeWindow,
  type WindowContext,
  type WindowedStream,
} from 'keyshed';
import type { Event, Params } from '../case.js';
import { combine, idsOf, keyOf, mean, type Pipelines, type Stream } from './pipeline.js';
import { assignerOf, evictorOf, triggerOf } from './window-parts.js';

type Keyed = WindowedStream<Event, string>;
type All = AllWindowedStream<Event>;
type Results = Stream & Pick<SingleOutputStreamOperator<any>, 'getSideOutput'> & { setParallelism(n: number): void };
type Functions<Windows> = Record<string, (windows: Windows, params: Params) => Results>;

const LATE = new OutputTag<Event>('late');

const total = (a: Event, b: Event): Event => [a[0], a[1] + b[1], a[2] + b[2], Math.max(a[3], b[3])];

/** A global window gets empty bounds, because Flink's has none. */
function describe(key: string, { start, end }: TimeWindow, values: Event[]): unknown[][] {
  return [[key, end === Infinity ? [] : [start, end], idsOf(values)]];
}

const describeAll = (window: TimeWindow, values: Event[]): unknown[][] => describe('all', window, values);

function count(store: WindowContext['globalState'], name: string): number {
  const firings = store.getState<number>(name);
  firings.update((firings.value() ?? 0) + 1);
  return firings.value()!;
}

const inspect = (withWindowState: boolean) => ({
  process(key: string, context: WindowContext, values: Event[]): unknown[][] {
    const counts = [withWindowState ? count(context.windowState, 'ofWindow') : 0, count(context.globalState, 'ofKey')];
    return describe(key, context.window, values).map((row) => [...row, context.currentWatermark(), ...counts]);
  },
});

const WITH_OR_WITHOUT_KEY: Functions<Keyed | All> = {
  reduce: (windows) => windows.reduce(combine),
  total: (windows) => windows.reduce(total),
  sum: (windows) => windows.sum(2),
  min: (windows) => windows.min(2),
  max: (windows) => windows.max(2),
  minBy: (windows, { first }) => windows.minBy(2, first),
  maxBy: (windows, { first }) => windows.maxBy(2, first),
};

const KEYED: Functions<Keyed> = {
  ...WITH_OR_WITHOUT_KEY,
  apply: (windows) => windows.apply(describe),
  process: (windows) => windows.process(inspect(false)),
  windowState: (windows) => windows.process(inspect(true)),
  aggregate: (windows) => windows.aggregate(mean),
  fold: (windows) => windows.fold<Event>(['', 7, 0, 0], ([, id, amount], e) => combine([e[0], id, amount, 0], e)),
  reduceThenApply: (windows) => windows.reduce(total, describe),
  aggregateThenProcess: (windows) => windows.aggregate(mean, inspect(false)),
};

const ALL: Functions<All> = {
  ...WITH_OR_WITHOUT_KEY,
  apply: (windows) => windows.apply(describeAll),
  process: (windows) => windows.process(({ window }, values) => describeAll(window, values)),
  aggregate: (windows) => windows.aggregate(mean),
  reduceThenApply: (windows) => windows.reduce(total, describeAll),
};

function finish<W extends Keyed | All>(windows: W, functions: Functions<W>, params: Params): Stream[] {
  if (params.trigger) windows.trigger(triggerOf(params.trigger));
  if (params.evictor) windows.evictor(evictorOf(params.evictor));
  if (params.lateness !== undefined) windows.allowedLateness(params.lateness);
  if (params.lateOutput) windows.sideOutputLateData(LATE);
  const results = functions[params.function]!(windows, params);
  if (params.parallelism) results.setParallelism(params.parallelism);
  return params.lateOutput ? [results, results.getSideOutput(LATE)] : [results];
}

const counts = ({ type }: Params): boolean => type === 'count' || type === 'slidingCount';

export const WINDOWS: Pipelines = {
  window(input, { assigner, ...params }) {
    const keyed = input.keyBy(keyOf);
    if (counts(assigner)) return finish(keyed.countWindow(assigner.size, assigner.slide), KEYED, params);
    if (params.shorthand) return finish(keyed.timeWindow(assigner.size, assigner.slide), KEYED, params);
    return finish(keyed.window(assignerOf(assigner)), KEYED, params);
  },

  windowAll(input, { assigner, ...params }) {
    if (counts(assigner)) return finish(input.countWindowAll(assigner.size, assigner.slide), ALL, params);
    return finish(input.windowAll(assignerOf(assigner)), ALL, params);
  },
};
