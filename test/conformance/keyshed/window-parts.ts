// Creates assigners, triggers and evictors from a case's settings.
import * as keyshed from 'keyshed';
import type { Evictor, Trigger, TriggerResult, WindowAssigner } from 'keyshed';
import type { Event, Params } from '../case.js';

type ByType<Part> = Record<string, (settings: Params) => Part>;

const distance = (a: Event, b: Event): number => Math.abs(a[2] - b[2]);

const ASSIGNERS: ByType<WindowAssigner<any>> = {
  tumbling: ({ size, offset }) => keyshed.TumblingEventTimeWindows.of(size, offset),
  sliding: ({ size, slide, offset }) => keyshed.SlidingEventTimeWindows.of(size, slide, offset),
  session: ({ size }) => keyshed.EventTimeSessionWindows.withGap(size),
  dynamicSession: () => keyshed.EventTimeSessionWindows.withDynamicGap(([, , , tag]: Event) => tag + 1),
  processingTumbling: ({ size, offset }) => keyshed.TumblingProcessingTimeWindows.of(size, offset),
  processingSliding: ({ size, slide, offset }) => keyshed.SlidingProcessingTimeWindows.of(size, slide, offset),
  processingSession: ({ size }) => keyshed.ProcessingTimeSessionWindows.withGap(size),
  processingDynamicSession: () =>
    keyshed.ProcessingTimeSessionWindows.withDynamicGap(([, , , tag]: Event) => 2 * tag + 2),
  global: () => keyshed.GlobalWindows.create(),
};

const ACTIONS: TriggerResult[] = ['FIRE', 'FIRE_AND_PURGE', 'PURGE', 'CONTINUE', 'CONTINUE', 'CONTINUE'];

const tagTrigger: Trigger<Event, number> = {
  onElement([, , , tag], _timestamp, { end }, context) {
    context.state = (context.state ?? 0) + tag;
    if (end - 1 > context.currentWatermark()) context.registerEventTimeTimer(end - 1);
    return ACTIONS[context.state % ACTIONS.length]!;
  },
  onEventTime: (time, { end }) => (time === end - 1 ? 'FIRE' : 'CONTINUE'),
  clear: ({ end }, context) => context.deleteEventTimeTimer(end - 1),
};

const TRIGGERS: ByType<Trigger<Event, any>> = {
  eventTime: () => keyshed.EventTimeTrigger.create(),
  count: ({ size }) => keyshed.CountTrigger.of(size),
  continuous: ({ size }) => keyshed.ContinuousEventTimeTrigger.of(size),
  continuousProcessing: ({ size }) => keyshed.ContinuousProcessingTimeTrigger.of(size),
  delta: ({ size }) => keyshed.DeltaTrigger.of(size, distance),
  custom: () => tagTrigger,
};

const EVICTORS: ByType<Evictor<Event>> = {
  count: ({ size, after }) => keyshed.CountEvictor.of(size, after),
  time: ({ size, after }) => keyshed.TimeEvictor.of(size, after),
  delta: ({ size, after }) => keyshed.DeltaEvictor.of(size, distance, after),
};

export const assignerOf = (settings: Params): WindowAssigner<any> => ASSIGNERS[settings.type]!(settings);

export const evictorOf = (settings: Params): Evictor<Event> => EVICTORS[settings.type]!(settings);

export function triggerOf(settings: Params): Trigger<Event, any> {
  const trigger = TRIGGERS[settings.type]!(settings);
  return settings.purging ? keyshed.PurgingTrigger.of(trigger) : trigger;
}
