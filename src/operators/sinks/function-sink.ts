import { isThenable } from '../../base/synchronous.js';
import type { Operator, OperatorContext } from '../../contracts/operator.js';
import type { Sink } from '../../contracts/sink.js';
import { NO_TIMESTAMP } from '../../time/timestamps.js';
import type { CallPolicy } from '../async/async-call.js';
import { AsyncWait } from '../async/async-wait.js';

/**
 * The second argument of a function that you pass to `addSink`. It describes the current call.
 *
 * @example
 * ```ts
 * env
 *   .addSource({ run: () => [{ value: 'a', timestamp: 1000 }] })
 *   .addSink((value, context) => console.log(`${value} at ${context.timestamp}`)); // a at 1000
 * ```
 */
export interface SinkContext {
  /** The record's event time in milliseconds since 1970, or undefined if the record has no timestamp. */
  readonly timestamp: number | undefined;
  /** Aborted if the task stops during the call. Pass it to `fetch` or a database client, to cancel the request. */
  readonly signal: AbortSignal;
}

/** Writes one record. If it returns a promise, the next record is not written until the promise has settled. */
export type SinkInvoke<T> = (value: T, context: SinkContext) => unknown;

/** The methods of a sink function that is given as an object. */
export interface SinkMethods<T> {
  /** Writes one record, or adds it to a buffer that `flush` writes. */
  invoke: SinkInvoke<T>;
  /**
   * Awaited before each checkpoint. When it finishes, all records that `invoke` has buffered must be stored durably,
   * because they will not be delivered again after that checkpoint.
   */
  flush?(): unknown;
}

const SINGLE_ATTEMPT: CallPolicy = {
  timeout: Infinity,
  attempts: 1,
  delay: 0,
  maxDelay: 0,
  retryError: () => false,
  retryResult: () => false,
};
const NO_RESULTS: never[] = [];

/**
 * Runs a sink function that the user wrote, for one record at a time. Delivery is at least once: after a crash, the
 * function is called again for the records since the last checkpoint.
 */
export function functionSinkOperator<T>(context: OperatorContext<never>, sink: SinkMethods<T>): Operator<T> {
  let writing: Promise<unknown> | undefined;
  const invoke = (value: T, signal: AbortSignal, timestamp: number): Promise<never[]> | never[] => {
    const result = sink.invoke(value, { signal, timestamp: timestamp === NO_TIMESTAMP ? undefined : timestamp });
    return isThenable(result) ? (writing = Promise.resolve(result)).then(() => NO_RESULTS) : NO_RESULTS;
  };
  const calls = new AsyncWait(context, { ordered: true, capacity: 1, policy: SINGLE_ATTEMPT, invoke });
  const abortCall = calls.close.bind(calls);
  const flush = async (): Promise<void> => {
    if (!sink.flush) return;
    // Wait for the running `invoke`, so that it never overlaps `flush` and the sink needs no lock around its buffer. If
    // the task is stopping, abort that call. Its record stays in the checkpoint.
    const { signal } = context;
    if (signal.aborted) abortCall();
    signal.addEventListener('abort', abortCall);
    try {
      await writing;
    } catch (error) {
      // If the user chose to go on past bad records, AsyncWait passes this failure to the handler later.
      if (!signal.aborted && !context.handleBadRecord) throw error;
    } finally {
      signal.removeEventListener('abort', abortCall);
    }
    await sink.flush();
  };
  return Object.assign(calls, { flush });
}

/**
 * A sink that drops every record. Every job needs a sink, so use this one when you want only a job's side effects, or
 * to measure its speed.
 *
 * @example
 * ```ts
 * env.fromSequence(1, 1000).sinkTo(discardingSink());
 * ```
 */
export function discardingSink(): Sink<unknown> {
  return { name: 'discard', prepare: async () => () => ({ record(): void {} }) };
}
