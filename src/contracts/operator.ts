import type { KeySpec } from '../keys/key-type.js';
import type { KeyLayout } from '../keys/layout.js';
import type { KeyedState } from '../state/keyed-state.js';
import type { TimeDomain, TimerTag } from '../time/timer-queue.js';
import type { TaskContext } from './context.js';
import type { SealedTransaction } from './log.js';
import type { Holdback, Splits } from './source.js';

/** One edge between operators. Calls go straight into the next operator and return when it is done. */
export interface Channel<T = unknown> {
  record(value: T, timestamp: number): void;
  watermark(watermark: number): void;
  idle(idle: boolean): void;
  /** Travels round an iteration behind its records, to find out whether any are left. Rounds only rise. */
  probe(round: number): void;
  /** Nothing follows. The watermark END_OF_TIME comes before it. */
  end(): void;
}

/**
 * One task's instance of an operator. Whatever it throws stops the task, and the runtime adds the place.
 *
 * Watermarks, idleness, probes and the end are passed on for it, unless it has the method for them. After a restart each input
 * announces its last ones again, so an operator may hear the same twice.
 */
export interface Operator<In = unknown> extends Partial<Omit<Channel, 'record'>> {
  /** Called before any record, and after the operators that it feeds are open. */
  open?(): Promise<void> | void;
  record(value: In, timestamp: number): void;
  /** The records of a second input. */
  readonly second?: Pick<Channel, 'record'>;
  /** Set while it holds records that it will emit in a later `endOfBatch`. The task does not end before that. */
  readonly busy?: boolean;
  /** It calls `context.handleBadRecord` itself, where a failure halfway through a record would leave its state wrong. */
  readonly handlesBadRecords?: boolean;
  /** Set while the task should read no more input. */
  readonly full?: boolean;
  /** Awaited before each checkpoint. It must not emit. */
  flush?(): Promise<void> | void;
  /** For a keyed operator. The timer's key is the current one. */
  timer?(time: number, tag: TimerTag, domain: TimeDomain): void;
  /** Called after state of the current key was removed by its TTL. */
  stateExpired?(): void;
  /** Called after each batch of input, and five times a second while there is none. */
  endOfBatch?(): void;
  /** Hands over what it has buffered, and returns the state that belongs to no key: plain data with a version. */
  checkpoint?(): unknown;
  /** Called with `checkpoint`. What it returns runs once the transaction's other records have their offsets. */
  closingRecords?(): ((transaction: SealedTransaction) => void) | undefined;
  /** Awaited after a checkpoint's commit, before the next one starts and before the task ends. A crash may skip it. */
  committed?(): Promise<void> | void;
  /** For an operator that makes watermarks: what keeps its watermark from rising. */
  holdback?(): Holdback | undefined;
  /** Called however the task stops, also if `open` failed. */
  close?(): Promise<void> | void;
}

/**
 * Skips or dead-letters `subject`, for which a function threw `error`. Throws an error that is another operator's, or no
 * record's fault. `atInput` says that the subject is just arriving, so the source has not moved on from it.
 */
export type BadRecordHandler = (error: unknown, subject: unknown, atInput?: boolean) => void;

export interface OperatorContext<Out = unknown> extends TaskContext {
  /** Stable across restarts: the uid, or else the kind and a number. */
  readonly id: string;
  /** Its name, or else its id. */
  readonly name: string;
  /** How messages refer to it. */
  readonly label: string;
  readonly out: Channel<Out>;
  /** Those that something reads, by name. Time reaches them through `out`. */
  readonly sideOutputs: ReadonlyMap<string, Pick<Channel, 'record'>>;
  /** Asks for a checkpoint, where no input has caused the change. */
  readonly changed: () => void;
  /** Whether records carried over from an earlier plan are passing. They come one old task's after another's, not by time. */
  readonly carrying: () => boolean;
  /** What `checkpoint` returned for the last checkpoint, if there is one. */
  readonly restored: unknown;
  /** The watermark of its input. A keyed operator's survives a restart. */
  readonly time: { readonly watermark: number };
  /** For a keyed operator only. */
  readonly state: KeyedState;
  /** For a keyed operator. Runs `visit` for each key that `state.listKey` has listed, before any further input. */
  readonly forEachKey: (visit: () => void) => void;
  /** Set if the user chose to go on when its functions throw. */
  readonly handleBadRecord?: BadRecordHandler;
  /** The key of its input, if that has one. */
  readonly key: KeySpec | undefined;
  /** By key group: the subtask of this stage that owns it. */
  readonly owners: Uint16Array;
  /** Set if each record reaches it while the source is still emitting that record. */
  readonly origin: { readonly splits?: Splits; readonly layout?: KeyLayout } | undefined;
}

export type OperatorFactory<In = unknown, Out = unknown> = (context: OperatorContext<Out>) => Operator<In>;
