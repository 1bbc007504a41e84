import { BroadcastStateDescriptor, type DataStream, type MapState, OutputTag, perTask } from 'keyshed';
import type { Event } from '../case.js';
import { idsOf, keyOf, type Pipelines, sorted } from './pipeline.js';
import { assignerOf } from './window-parts.js';

const LATE_LEFT = new OutputTag<Event>('left');
const LATE_RIGHT = new OutputTag<Event>('right');
const RULES = new BroadcastStateDescriptor<string, number>('rules');

const left = (input: DataStream<Event>): DataStream<Event> => input.filter(([, , , tag]) => tag % 2 === 0);
const right = (input: DataStream<Event>): DataStream<Event> => input.filter(([, , , tag]) => tag % 2 === 1);
const connectByKey = (input: DataStream<Event>) => left(input).connect(right(input)).keyBy(keyOf, keyOf);

function change(rules: MapState<string, number>, [key, id, amount]: Event): void {
  if (amount < 0) rules.remove(key);
  else rules.put(key, id);
}

export const TWO_STREAMS: Pipelines = {
  windowJoin(input, { assigner, lateness }) {
    const windows = left(input).join(right(input)).where(keyOf).equalTo(keyOf).window(assignerOf(assigner));
    return [windows.allowedLateness(lateness).apply(([key, leftId], [, rightId]) => [key, leftId, rightId])];
  },

  coGroup(input, { assigner, lateness }) {
    const windows = left(input).coGroup(right(input)).where(keyOf).equalTo(keyOf).window(assignerOf(assigner));
    const sides = (lefts: Event[], rights: Event[]) => [[keyOf(lefts[0] ?? rights[0]!), idsOf(lefts), idsOf(rights)]];
    return [windows.allowedLateness(lateness).apply(sides)];
  },

  intervalJoin(input, { lower, upper, lowerExclusive, upperExclusive, lateOutput }) {
    const join = left(input).keyBy(keyOf).intervalJoin(right(input).keyBy(keyOf)).between(lower, upper);
    if (lowerExclusive) join.lowerBoundExclusive();
    if (upperExclusive) join.upperBoundExclusive();
    if (lateOutput) join.sideOutputLeftLateData(LATE_LEFT).sideOutputRightLateData(LATE_RIGHT);
    const pairs = join.process(([key, leftId], [, rightId], { leftTimestamp, rightTimestamp, timestamp }, out) =>
      out.collect([key, leftId, rightId, [leftTimestamp, rightTimestamp, timestamp]]),
    );
    return lateOutput ? [pairs, pairs.getSideOutput(LATE_LEFT), pairs.getSideOutput(LATE_RIGHT)] : [pairs];
  },

  coMap: (input) => [
    left(input)
      .connect(right(input))
      .map({ map1: ([, id]) => ['left', id], map2: ([, id]) => ['right', id] }),
  ],

  coFlatMap(input) {
    const latestRight = perTask((context) => {
      const kept = context.getState<number>('kept');
      return {
        flatMap1: ([key, id]: Event) => (kept.value() === undefined ? [] : [[key, id, kept.value()]]),
        flatMap2: ([, id]: Event) => kept.update(id),
      };
    });
    return [connectByKey(input).flatMap<unknown[]>(latestRight)];
  },

  coProcess: (input) => [
    connectByKey(input).process<unknown[]>({
      processElement1([, , , tag], context) {
        context.getState('kept').update(context.timestamp! + tag);
        context.timerService.registerEventTimeTimer(context.timestamp! + tag);
      },
      processElement2(_event, context, out) {
        const deadline = context.getState<number>('kept').value();
        if (deadline !== undefined) context.timerService.deleteEventTimeTimer(deadline);
        out.collect([context.currentKey, 'record', deadline ?? null, context.timerService.currentWatermark()]);
      },
      onTimer(time, context, out) {
        context.getState('kept').clear();
        out.collect([context.currentKey, 'timer', time]);
      },
    }),
  ],

  broadcastState: (input) => [
    left(input)
      .connect(right(input).broadcast(RULES))
      .process<unknown[]>({
        processElement: ([, id], context, out) => out.collect([id, sorted(context.getBroadcastState(RULES).entries())]),
        processBroadcastElement(event, context, out) {
          change(context.getBroadcastState(RULES), event);
          out.collect([event[1], context.timerService.currentWatermark()]);
        },
      }),
  ],

  keyedBroadcastState: (input) => [
    left(input)
      .keyBy(keyOf)
      .connect(right(input).broadcast(RULES))
      .process<unknown[]>({
        processElement([key, id, , tag], context, out) {
          const latest = context.getState<number>('latest');
          out.collect([key, 'record', context.getBroadcastState(RULES).get(key) ?? null, latest.value() ?? null]);
          latest.update(id);
          context.timerService.registerEventTimeTimer(context.timestamp! + tag);
        },
        processBroadcastElement(event, context) {
          change(context.getBroadcastState(RULES), event);
          if (event[3] === 1) context.applyToKeyedState((_key, state) => state.getState('latest').clear());
        },
        onTimer(time, context, out) {
          const key = context.currentKey;
          out.collect([key, 'timer', time, context.getBroadcastState(RULES).get(key) ?? null]);
        },
      }),
  ],
};
