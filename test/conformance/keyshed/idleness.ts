import { type DataStream, WatermarkStrategy } from 'keyshed';
import type { Event, Params } from '../case.js';
import { idsOf, type Pipelines } from './pipeline.js';
import { assignerOf } from './window-parts.js';

function strategy({ bound, idleAfter }: Params): WatermarkStrategy<Event> {
  if (idleAfter) return WatermarkStrategy.forBoundedOutOfOrderness<Event>(bound).withIdleness(idleAfter);
  return WatermarkStrategy.forGenerator<Event>(() => ({
    onEvent([, , amount], timestamp, output) {
      output.emitWatermark(timestamp - bound);
      if (amount < 0) output.markIdle();
    },
    onPeriodicEmit() {},
  }));
}

function inputsOf(all: DataStream<Event>, params: Params): DataStream<Event>[] {
  const timed = strategy(params).withTimestampAssigner(([, , , tag]) => tag);
  return ['a', 'b', 'c']
    .slice(0, params.inputs)
    .map((name) => all.filter(([key]) => key === name).assignTimestampsAndWatermarks(timed));
}

const unionOf = (inputs: DataStream<Event>[]): DataStream<Event> => inputs.reduce((a, b) => a.union(b));

export const IDLENESS: Pipelines = {
  idleUnion: (input, params) => [unionOf(inputsOf(input, params)).map(([, id]) => [id])],

  idleConnected(input, params) {
    const [left, right] = inputsOf(input, params);
    return [left!.connect(right!).map({ map1: ([, id]) => ['left', id], map2: ([, id]) => ['right', id] })];
  },

  idleWindow(input, params) {
    const keyed = unionOf(inputsOf(input, params)).keyBy(([, id]) => String(id % 2));
    const met = keyed.process(([, id], context) => [['met', id, context.timerService.currentWatermark()]]);
    const windows = keyed
      .window(assignerOf(params.assigner))

      .apply((key, _window, events) => [[key, idsOf(events)]]);
    return [windows, met];
  },
};
