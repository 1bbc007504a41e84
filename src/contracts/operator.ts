import type { KeySpec } from '../keys/key-type.js';
import type { KeyLayout } from '../keys/layout.js';
import type { KeyedState } from '../state/keyed-state.js';
import type { IdleGuard } from '../time/idle-guard.js';
import type { TimeDomain, TimerTag } from '../time/timer-queue.js';
import type { Streak } from './bad-records.js';
import type { TaskContext } from './context.js';
import type { SealedTransaction } from './log.js';
import type { Holdback, Splits } from './source.js';

/**
 * The connection from one operator to the next. A call runs the next operator directly, and returns when that is done.
 */
export interface Channel<T = unknown> {
  /** Passes on a record with its event time in milliseconds, or NO_TIMESTAMP. */
  record(value: T, timestamp: number): void;
  /** Announces that no more records are expected with a timestamp at or before `watermark`. */
  watermark(watermark: number): void;
  /**
   * Announces that the sender has become idle, or active again. Receivers do not wait for an idle sender's watermark.
   */
  idle(idle: boolean): void;
  /**
   * Announces that all which the sender's sources held at this clock time has been passed on. Only after that may a
   * receiver's watermark go on without an idle sender (see time/idle-guard.ts).
   */
  caughtUp(time: number): void;
  /**
   * Passes on a probe, which follows the records round an iteration to find out whether any are left (see
   * operators/iteration.ts). The round number never decreases.
   */
  probe(round: number): void;
  /** Announces that the stream has ended. The watermark END_OF_TIME is always sent first. */
  end(): void;
}

/**
 * One task's instance of an operator.
 *
 * The runtime creates the instance, calls `open`, passes it batches of input with checkpoints between them, and finally
 * calls `close`. A task that recovers creates a new instance, which finds its last checkpoint in `context.restored`. An
 * error thrown by any method stops the task, and the runtime adds to the message where it happened.
 *
 * If the operator has no `watermark`, `idle`, `probe` or `end` method, the runtime forwards that signal to its output.
 * An operator that has the method must forward the signal itself. After a restart each input repeats its latest
 * signals, so an operator must tolerate receiving a signal twice.
 */
export interface Operator<In = unknown> extends Partial<Omit<Channel, 'record'>> {
  /** Called before the first record. The operators downstream in the same task are already open. */
  open?(): Promise<void> | void;
  /** Processes one record of the first input. For a keyed operator, the record's key is the current key. */
  record(value: In, timestamp: number): void;
  /** Receives the records of the second input, if the operator has two. */
  readonly second?: Pick<Channel, 'record'>;
  /** True while the operator holds records that it will emit in a later `endOfBatch`. A busy task does not end. */
  readonly busy?: boolean;
  /**
   * Normally the runtime catches an error from `record` and passes it to `context.handleBadRecord`. An operator sets
   * this if abandoning `record` halfway would leave its state inconsistent. It must then call the handler itself.
   */
  readonly handlesBadRecords?: boolean;
  /** True while the operator cannot take more records. The task reads no input in the meantime. */
  readonly full?: boolean;
  /** Awaited before each checkpoint, so that the operator can finish writes to other systems. It must not emit. */
  flush?(): Promise<void> | void;
  /** Called on a keyed operator when one of its timers fires. The timer's key is the current key. */
  timer?(time: number, tag: TimerTag, domain: TimeDomain): void;
  /** Called after expired state of the current key has been cleaned up by its TTL timer. */
  stateExpired?(): void;
  /** Called after each batch of input, and five times a second while no input arrives. */
  endOfBatch?(): void;
  /**
   * Called for each checkpoint. The operator passes on any output that it has buffered, and returns the part of its
   * state that belongs to no key. That must be plain data, and should include a format version.
   */
  checkpoint?(): unknown;
  /**
   * Called right after `checkpoint`. The returned function runs once the transaction's other records have their
   * offsets, and may add records that refer to those offsets.
   */
  closingRecords?(): ((transaction: SealedTransaction) => void) | undefined;
  /**
   * Called after a checkpoint has been committed. The task awaits it before it starts the next checkpoint, and before
   * it ends. A crash right after the commit skips the call, so the operator must be able to catch up when it is
   * restored.
   */
  committed?(): Promise<void> | void;
  /** For an operator that generates watermarks: reports the input that keeps its watermark from rising. */
  holdback?(): Holdback | undefined;
  /** For an operator that generates a watermark for each split of its source: the present watermark of that split. */
  watermarkOf?(split: number): number;
  /** Called whenever the task stops, whether it ended, was cancelled or failed. It is called even if `open` threw. */
  close?(): Promise<void> | void;
}

/**
 * Deals with an error that an operator caught from a user's function. `subject` is what the function was working on,
 * such as a record or the contents of a window.
 *
 * If the subject is to blame, the handler turns it into JSON and passes it to a RejectRecord, which skips it or writes
 * it to the dead-letter topic. The operator then goes on. The handler rethrows the error if it came from an operator
 * further downstream, or if no record can have caused it.
 *
 * `atInput` says that the subject is the record which is arriving now, so the source's current position can be reported
 * as its origin.
 */
export interface BadRecordHandler {
  (error: unknown, subject: unknown, atInput?: boolean): void;
  /** The failures for which `atInput` was true. End it when the operator has taken a record. */
  readonly inputs: Streak;
  /** The other failures, as of timers, windows and async calls. End it when such a call has succeeded. */
  readonly calls: Streak;
}

/** What the runtime gives to one task's instance of an operator. It is valid until that instance is closed. */
export interface OperatorContext<Out = unknown> extends TaskContext {
  /** The operator's uid, or else its kind and a number, such as `map-1`. It stays the same across restarts. */
  readonly id: string;
  /** The name that the user gave the operator, or else its id. */
  readonly name: string;
  /** How error messages and logs refer to the operator: its id, and its name if it has one. */
  readonly label: string;
  /** The operator's main output. */
  readonly out: Channel<Out>;
  /** The side outputs that some operator reads, by name. Their watermarks and other signals are sent through `out`. */
  readonly sideOutputs: ReadonlyMap<string, Pick<Channel, 'record'>>;
  /** Tells the task that it needs a checkpoint. Call it when the operator's state changes without any new input. */
  readonly changed: () => void;
  /**
   * Whether the task is still reading records that were in transit when the job was rescaled or upgraded. Those arrive
   * grouped by the old task that sent them, and not in order of time.
   */
  readonly carrying: () => boolean;
  /** Gets catch-up times for the operator. They arrive through its `caughtUp` method. */
  readonly catchUp: {
    /** Makes a guard. The task asks for a catch-up time whenever that guard waits for one. */
    newGuard(): IdleGuard;
    /** Asks for a catch-up time of now. */
    request(): void;
  };
  /** What `Operator.checkpoint` returned for the last committed checkpoint, or undefined if there is none. */
  readonly restored: unknown;
  /** The current watermark of the operator's input. For a keyed operator it is restored after a restart. */
  readonly time: { readonly watermark: number };
  /** The state and timers of the current key. Only a keyed operator has it; for any other it is undefined. */
  readonly state: KeyedState;
  /**
   * For a keyed operator: schedules a call of `visit` for each key that `state.listKey` has listed, with that key as
   * the current key. The calls run before the operator gets any further input.
   */
  readonly forEachKey: (visit: () => void) => void;
  /** Present if the user chose to skip or dead-letter the records for which this operator's functions throw. */
  readonly handleBadRecord?: BadRecordHandler;
  /** The key selector and key type of the operator's input, if that input is keyed. */
  readonly key: KeySpec | undefined;
  /** For each key group, the number of the subtask of this stage that owns it. */
  readonly owners: Uint16Array;
  /**
   * Describes the source, if each record reaches this operator while the source is still emitting it. Only then does
   * `splits.current` say which partition a record came from.
   */
  readonly origin: { readonly splits?: Splits; readonly layout?: KeyLayout; hasUnread(): boolean } | undefined;
}

/** Creates one task's instance of an operator. It is called again each time that the task restarts. */
export type OperatorFactory<In = unknown, Out = unknown> = (context: OperatorContext<Out>) => Operator<In>;
