import { INT } from '../keys/key-type.js';
import type { WindowAssigner } from '../time/window-assigners.js';
import { hashed } from './keys.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import type { RecordStream } from './record-stream.js';
import type { AllWindowFunction, ProcessAllWindowFunction } from './window-functions.js';
import { Windows } from './windowed-stream.js';

/**
 * A whole stream that is cut into windows, as `windowAll` returns it. It runs in one task, and its window functions get
 * no key.
 */
export class AllWindowedStream<in out T> extends Windows<T, []> {
  /** @internal */
  constructor(input: RecordStream<T>, assigner: WindowAssigner<T>) {
    super(input, assigner, false, hashed(input.edges, { select: () => 0, type: INT }), { serial: true });
  }

  /**
   * Stores every record, and calls `fn` as `(window, values, out)` when the window fires. The function returns its
   * results as an array, or passes each to `out.collect`. `reduce` and `aggregate` need far less state.
   */
  apply<R>(fn: AllWindowFunction<T, R>): SingleOutputStreamOperator<R> {
    return this.overAllRecords(fn, 'apply');
  }

  /**
   * Like `apply`, but `fn` is called as `(context, values, out)`. The context has the window, the current time, state
   * and side outputs.
   */
  process<R>(fn: ProcessAllWindowFunction<T, R>): SingleOutputStreamOperator<R> {
    return this.overAllRecords(fn, 'process');
  }
}
