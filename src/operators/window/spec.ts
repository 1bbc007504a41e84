import type { Evictor } from '../../time/evictors.js';
import { EVENT_TIME } from '../../time/timer-queue.js';
import type { Trigger } from '../../time/triggers.js';
import type { WindowAssigner } from '../../time/window-assigners.js';
import type { OutputTag } from '../functions/side-outputs.js';

/** How a stream is cut into windows. */
export interface WindowSpec<T> {
  readonly assigner: WindowAssigner<T>;
  /** Undefined means the assigner's default trigger. */
  readonly trigger?: Trigger<T>;
  readonly evictor?: Evictor<T>;
  /** For how many milliseconds of event time after its end a window still accepts records. */
  readonly allowedLateness: number;
  /** The side output for records that arrive too late for all of their windows. */
  readonly lateTag?: OutputTag<T>;
}

/** Whether each window fires exactly once, at its end in event time, and is then removed. */
export function firesOnce<T>({ assigner, trigger, evictor, allowedLateness }: WindowSpec<T>): boolean {
  return assigner.domain === EVENT_TIME && !trigger && !evictor && allowedLateness === 0;
}
