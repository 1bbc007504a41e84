import type { Duration } from '../base/duration.js';
import { CountEvictor, type Evictor } from '../time/evictors.js';
import { CountTrigger, PurgingTrigger, type Trigger } from '../time/triggers.js';
import {
  GlobalWindows,
  SlidingEventTimeWindows,
  SlidingProcessingTimeWindows,
  TumblingEventTimeWindows,
  TumblingProcessingTimeWindows,
  type WindowAssigner,
} from '../time/window-assigners.js';
import type { TimeCharacteristic } from './builder.js';

/** The assigner that `timeWindow` and `timeWindowAll` stand for. */
export function timeWindows(
  time: TimeCharacteristic,
  size: Duration,
  slide: Duration | undefined,
): WindowAssigner<unknown> {
  const byClock = time === 'ProcessingTime';
  if (slide === undefined) return (byClock ? TumblingProcessingTimeWindows : TumblingEventTimeWindows).of(size);
  return (byClock ? SlidingProcessingTimeWindows : SlidingEventTimeWindows).of(size, slide);
}

/** Builds count windows from a global window, a trigger that counts and, if they slide, an evictor. */
export function countWindows<
  W extends { trigger(trigger: Trigger<unknown>): W; evictor(evictor: Evictor<unknown>): W },
>(window: (assigner: WindowAssigner<unknown>) => W, size: number, slide: number | undefined): W {
  const windows = window(GlobalWindows.create());
  const everySize = CountTrigger.of(size);
  if (slide === undefined) windows.trigger(PurgingTrigger.of(everySize));
  else windows.evictor(CountEvictor.of(size)).trigger(CountTrigger.of(slide));
  return windows;
}
