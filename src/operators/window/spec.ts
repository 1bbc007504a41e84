import type { Evictor } from '../../time/evictors.js';
import { EVENT_TIME } from '../../time/timer-queue.js';
import type { Trigger } from '../../time/triggers.js';
import type { WindowAssigner } from '../../time/window-assigners.js';
import type { OutputTag } from '../functions/side-outputs.js';

/** How a stream is cut into windows. */
export interface WindowSpec<T> {
  readonly assigner: WindowAssigner<T>;
  /** Undefined for the assigner's default. */
  readonly trigger?: Trigger<T>;
  readonly evictor?: Evictor<T>;
  readonly allowedLateness: number;
  readonly lateTag?: OutputTag<T>;
}

/** Whether each window fires once, at its end in event time, and is then gone. */
export function firesOnce<T>({ assigner, trigger, evictor, allowedLateness }: WindowSpec<T>): boolean {
  return assigner.domain === EVENT_TIME && !trigger && !evictor && allowedLateness === 0;
}
