import { isThenable } from '../../base/synchronous.js';
import type { Operator, OperatorContext } from '../../contracts/operator.js';
import type { Sink } from '../../contracts/sink.js';
import { NO_TIMESTAMP } from '../../time/timestamps.js';
import type { CallPolicy } from '../async/async-call.js';
import { AsyncWait } from '../async/async-wait.js';

export interface SinkContext {
  readonly timestamp: number | undefined;
  /** Aborted if the task stops while the call is under way. */
  readonly signal: AbortSignal;
}

/** Takes one record. If it returns a promise, the next record waits for that. */
export type SinkInvoke<T> = (value: T, context: SinkContext) => unknown;

export interface SinkMethods<T> {
  invoke: SinkInvoke<T>;
  /** Awaited before each checkpoint. All that `invoke` has buffered must be safely stored by then. */
  flush?(): unknown;
}

const ONCE: CallPolicy = {
  timeout: Infinity,
  attempts: 1,
  delay: 0,
  maxDelay: 0,
  retryError: () => false,
  retryResult: () => false,
};
const NOTHING: never[] = [];

/** A user's own sink. It gets every record at least once: after a crash, again from the last checkpoint. */
export function functionSinkOperator<T>(context: OperatorContext<never>, sink: SinkMethods<T>): Operator<T> {
  let writing: Promise<unknown> | undefined;
  const invoke = (value: T, signal: AbortSignal, timestamp: number): Promise<never[]> | never[] => {
    const result = sink.invoke(value, { signal, timestamp: timestamp === NO_TIMESTAMP ? undefined : timestamp });
    return isThenable(result) ? (writing = Promise.resolve(result)).then(() => NOTHING) : NOTHING;
  };
  const calls = new AsyncWait(context, { ordered: true, capacity: 1, policy: ONCE, invoke });
  const abortCall = calls.close.bind(calls);
  const flush = async (): Promise<void> => {
    if (!sink.flush) return;
    // The two never overlap, so a sink needs no lock around its buffer. A stop aborts the call; its record is kept.
    const { signal } = context;
    if (signal.aborted) abortCall();
    signal.addEventListener('abort', abortCall);
    try {
      await writing;
    } catch (error) {
      // With a choice for bad records, the failed call is dealt with in its turn.
      if (!signal.aborted && !context.handleBadRecord) throw error;
    } finally {
      signal.removeEventListener('abort', abortCall);
    }
    await sink.flush();
  };
  return Object.assign(calls, { flush });
}

/** Takes records and does nothing with them. */
export function discardingSink(): Sink<unknown> {
  return { name: 'discard', prepare: async () => () => ({ record(): void {} }) };
}
