import { invalidArgument } from '../base/arguments.js';
import { KeyshedError } from '../base/errors.js';
import { FirstFailure } from '../base/first-failure.js';
import type { OrTuple } from '../base/inference.js';
import type { TaskContext } from '../contracts/context.js';
import type { PollResult, Source, SourceOutput, SourceReader } from '../contracts/source.js';
import { checkTimestamp, checkWatermark, NO_TIMESTAMP } from '../time/timestamps.js';
import { TestClock } from './test-clock.js';

/** One step of a `scriptSource`: a record, a watermark, a restart of the job, or a move of the clock. */
export type ScriptStep<T> =
  | {
      /** Emits this record. */
      readonly value: T;
      /** The record's timestamp in milliseconds since 1970. By default it has none. */
      readonly timestamp?: number;
    }
  | {
      /** Emits this watermark, which fires the event-time windows and timers up to that time. */
      readonly watermark: number;
    }
  | {
      /** Waits until all earlier steps are processed, then stops the whole job and restores it from its checkpoints. */
      readonly snapshotAndRestore: true;
    }
  | {
      /**
       * Waits until all earlier steps are processed, then sets the job's TestClock to this time, in milliseconds since
       * 1970. A script with such a step must be run by `collectEvents`.
       */
      readonly processingTime: number;
    };

const scriptsThatMoveTheClock = new WeakSet<Source<unknown>>();

/** Whether the source is a script that moves the clock. */
export function needsTestClock(source: Source<unknown>): boolean {
  return scriptsThatMoveTheClock.has(source);
}

/**
 * A source for tests, which plays its steps in order and then ends. It runs in one task.
 *
 * Each step is a batch of its own, so the watermark can move between any two records, as on a live stream. With
 * `fromElements` a short input is one batch, and none of its records is ever late.
 *
 * @example
 * ```ts
 * // The running total survives a restart.
 * const script = scriptSource([{ value: 1 }, { snapshotAndRestore: true }, { value: 2 }]);
 * const totals = env
 *   .fromSource(script)
 *   .keyBy(() => 'all')
 *   .sum(0);
 * console.log(await totals.executeAndCollect());
 * // Prints: [ 1, 3 ]
 * ```
 */
export function scriptSource<T>(steps: Iterable<ScriptStep<OrTuple<T>>>): Source<T> {
  if (typeof steps?.[Symbol.iterator] !== 'function')
    throw invalidArgument('The argument of scriptSource', steps, 'a list of steps');
  const script = Array.from(steps as Iterable<ScriptStep<T>>, checkStep);
  const records = script.filter((step) => 'value' in step);
  const source: Source<T> = {
    name: 'script',
    timestamped: records.length === 0 || records.some((step) => step.timestamp !== undefined),
    serial: true,
    prepare: async () => ({
      open: async (task, restored) => new ScriptReader(script, task, (restored as number | undefined) ?? 0),
    }),
  };
  if (script.some((step) => 'processingTime' in step)) scriptsThatMoveTheClock.add(source);
  return source;
}

function checkStep<T>(step: ScriptStep<T>, index: number): ScriptStep<T> {
  const has = (name: string): boolean => typeof step === 'object' && step !== null && name in step;
  if (['value', 'watermark', 'snapshotAndRestore', 'processingTime'].filter(has).length !== 1) {
    throw invalidArgument(
      `Step ${index} of the script`,
      step,
      'one of { value, timestamp? }, { watermark }, { snapshotAndRestore: true } and { processingTime }',
    );
  }
  if ('watermark' in step) checkWatermark(step.watermark);
  if (!('value' in step) || step.timestamp === undefined) return step;
  return {
    value: step.value,
    timestamp: checkTimestamp(step.timestamp, `Step ${index} of the script has the timestamp`),
  };
}

class ScriptReader<T> implements SourceReader<T> {
  private paused = false;
  private readonly failure = new FirstFailure();

  constructor(
    private readonly script: readonly ScriptStep<T>[],
    private readonly task: TaskContext,
    private next: number,
  ) {}

  poll(out: SourceOutput<T>): PollResult {
    this.failure.throwIfSet();
    if (this.paused) return 'waiting';
    const { control, clock, values } = this.task;
    const step = this.script[this.next];
    if (!step) return 'ended';
    this.next++;
    if ('value' in step) {
      out.record(values.copy(step.value), step.timestamp ?? NO_TIMESTAMP);
    } else if ('watermark' in step) {
      out.watermark(step.watermark);
    } else if ('processingTime' in step) {
      if (!(clock instanceof TestClock))
        throw new KeyshedError('INVALID_PLAN', 'A script with processingTime steps must be run by collectEvents.');
      clock.control = control;
      this.pauseFor(clock.set(step.processingTime), false);
    } else if (step.snapshotAndRestore) {
      this.pauseFor(
        control.allCommitted().then(() => control.restart()),
        true,
      );
    }
    return 'more';
  }

  snapshot(): number {
    return this.next;
  }

  where(): string {
    return `step ${this.next - 1} of the script`;
  }

  close(): void {}

  /** Plays no steps until `work` is done. After a restart a new reader takes over, so this one stays paused. */
  private pauseFor(work: Promise<void>, stayPaused: boolean): void {
    this.paused = true;
    void work.then(() => (this.paused = stayPaused), this.failure.set).then(this.task.wake);
  }
}
