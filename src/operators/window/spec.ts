import type { Evictor } from '../../time/evictors.js';
import type { Trigger } from '../../time/triggers.js';
import type { WindowAssigner } from '../../time/window-assigners.js';
import type { OutputTag } from '../side-outputs.js';

/** How a stream is cut into windows. */
export interface WindowSpec<T> {
  readonly assigner: WindowAssigner<T>;
  /** Undefined for the assigner's default. */
  readonly trigger?: Trigger<T>;
  readonly evictor?: Evictor<T>;
  readonly allowedLateness: number;
  readonly lateTag?: OutputTag<T>;
}
