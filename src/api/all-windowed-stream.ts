import { INT } from '../keys/key-type.js';
import type { WindowAssigner } from '../time/window-assigners.js';
import { hashed } from './keys.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import type { RecordStream } from './record-stream.js';
import type { AllWindowFunction, ProcessAllWindowFunction } from './window-functions.js';
import { Windows } from './windowed-stream.js';

/** A whole stream cut into windows. All its records have one key, so it runs in one task. */
export class AllWindowedStream<in out T> extends Windows<T, []> {
  /** @internal */
  constructor(input: RecordStream<T>, assigner: WindowAssigner<T>) {
    super(input, assigner, false, hashed(input.edges, { select: () => 0, type: INT }), { serial: true });
  }

  /** Keeps every record until its window fires. */
  apply<R>(fn: AllWindowFunction<T, R>): SingleOutputStreamOperator<R> {
    return this.overAll(fn, 'apply');
  }

  /** Like apply, with the time, state and side outputs. */
  process<R>(fn: ProcessAllWindowFunction<T, R>): SingleOutputStreamOperator<R> {
    return this.overAll(fn, 'process');
  }
}
