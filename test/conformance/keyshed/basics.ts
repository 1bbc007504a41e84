import { setTimeout as sleep } from 'node:timers/promises';
import { AsyncDataStream, OutputTag, WatermarkStrategy } from 'keyshed';
import type { Event, Params } from '../case.js';
import type { Pipelines } from './pipeline.js';

const EVEN = new OutputTag<Event>('even');
const NEGATIVE = new OutputTag<number[]>('negative');

const copies = ([, id, , tag]: Event): number[][] => Array.from({ length: tag % 3 }, (_, copy) => [id, copy]);

const STRATEGIES: Record<string, (params: Params) => WatermarkStrategy<Event>> = {
  bounded: ({ bound }) => WatermarkStrategy.forBoundedOutOfOrderness(bound),
  monotonous: () => WatermarkStrategy.forMonotonousTimestamps(),
  none: () => WatermarkStrategy.noWatermarks(),
  punctuated: () =>
    WatermarkStrategy.forGenerator<Event>(() => ({
      onEvent([, , amount], timestamp, output) {
        if (amount > 0) output.emitWatermark(timestamp);
      },
      onPeriodicEmit() {},
    })),
};

export const BASICS: Pipelines = {
  map: (input, { factor }) => [input.map(([, id, amount]) => [id, amount * factor])],

  flatMap: (input) => [input.flatMap(copies)],

  filter: (input, { above }) => [input.filter(([, , amount]) => amount > above)],

  project: (input, { positions }) => [input.project(...(positions as [0]))],

  union(input, { withItself }) {
    const multiplesOf = (n: number) => input.filter(([, , , tag]) => tag % n === 0);
    return [withItself ? input.union(input) : multiplesOf(2).union(multiplesOf(3), input)];
  },

  sideOutputs(input) {
    const main = input.process((event, context, out) => {
      const [, id, amount, tag] = event;
      if (tag % 2 === 0) context.output(EVEN, event);
      else out.collect([id, context.timestamp, context.timerService.currentWatermark()]);
      if (amount < 0) context.output(NEGATIVE, [id]);
    });
    return [main, main.getSideOutput(EVEN), main.getSideOutput(NEGATIVE)];
  },

  split(input, { select }) {
    const named = input.split(([, , , tag]) => [2, 3, 5].filter((name) => tag % name === 0).map(String));
    return [named.select(...(select.map(String) as [string]))];
  },

  async(input, { ordered, capacity }) {
    const call = (event: Event): Promise<number[][]> => sleep(event[3], copies(event));
    return [AsyncDataStream[ordered ? 'orderedWait' : 'unorderedWait'](input, call, { timeout: '1m', capacity })];
  },

  asyncFaults(input, { ordered, timeout, attempts, delay, maxDelay }) {
    type Row = [id: number, outcome: string, calls: number];
    const calls = new Map<number, number>();
    const service = {
      async asyncInvoke([, id, amount, tag]: Event): Promise<Row[]> {
        const call = (calls.get(id) ?? 0) + 1;
        calls.set(id, call);
        if (call > tag) return [[id, 'done', call]];
        if (amount === 0) throw new Error('The service is down.');
        return amount === 1 ? [[id, 'pending', call]] : new Promise(() => {});
      },
      timeout: ([, id]: Event): Row[] => [[id, 'timeout', calls.get(id)!]],
    };
    const retry = { attempts, delay, maxDelay, ifResult: (rows: readonly Row[]) => rows[0]![1] === 'pending' };
    return [AsyncDataStream[ordered ? 'orderedWait' : 'unorderedWait'](input, service, { timeout, retry })];
  },

  iterate(input, { stride }) {
    const loop = input.iterate();
    const body = loop.map(([key, id, amount, tag]): Event => [key, id, amount + 1, tag - stride]);
    loop.closeWith(body.filter(([, , , tag]) => tag > 0));
    return [body.filter(([, , , tag]) => tag <= 0)];
  },

  watermarks(input, params) {
    const strategy = STRATEGIES[params.strategy]!(params);
    return [input.assignTimestampsAndWatermarks(strategy.withTimestampAssigner(([, , , tag]) => tag))];
  },
};
