import { checkFunction, checkInteger, checkOptions, invalidArgument } from '../base/arguments.js';
import { type Duration, toMillis } from '../base/duration.js';
import type { OrTuple } from '../base/inference.js';
import type { CallPolicy } from '../operators/async/async-call.js';
import { AsyncWait, redistributeCalls } from '../operators/async/async-wait.js';
import { checkUserFunction, type UserFunction } from '../operators/functions/user-functions.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import { RecordStream } from './record-stream.js';

/** Node's timers hold no more. */
const LONGEST_WAIT = 2 ** 31 - 1;

/** Gives a record's results in an array. `signal` is aborted at the timeout, and when the task stops. */
type Invoke<T, R> = (value: T, signal: AbortSignal) => Promise<readonly OrTuple<R>[]>;

interface OnTimeout<T, R> {
  /** The results for a record whose call timed out. Without this method a timeout stops the job. */
  timeout?(value: T): readonly R[];
}

export type AsyncFunction<T, R> = UserFunction<'asyncInvoke', Invoke<T, R>, OnTimeout<T, R>>;

interface AsyncOptions<R> {
  /** For all attempts at one record together. */
  readonly timeout: Duration;
  /** The most records that are under way, or wait for an earlier one, in each task. 100 unless set. */
  readonly capacity?: number;
  readonly retry?: {
    /** The first one included. */
    readonly attempts: number;
    /** 100 ms unless set. It doubles with each attempt up to `maxDelay`, which is the same unless set. */
    readonly delay?: Duration;
    readonly maxDelay?: Duration;
    /** Which errors are worth another attempt. All unless set. */
    readonly ifError?: (error: unknown) => boolean;
    /** Which results are. None unless set. */
    readonly ifResult?: (results: readonly R[]) => boolean;
  };
}

/** Calls an async function for many records at once. Results count exactly once; after a crash a call may be repeated. */
export const AsyncDataStream = {
  /** Results keep the order of their records. */
  orderedWait<T, R>(
    stream: RecordStream<T>,
    fn: AsyncFunction<T, R>,
    options: AsyncOptions<NoInfer<R>>,
  ): SingleOutputStreamOperator<R> {
    return wait('orderedWait', stream, fn, options);
  },

  /** Results leave as they come, but never cross a watermark. */
  unorderedWait<T, R>(
    stream: RecordStream<T>,
    fn: AsyncFunction<T, R>,
    options: AsyncOptions<NoInfer<R>>,
  ): SingleOutputStreamOperator<R> {
    return wait('unorderedWait', stream, fn, options);
  },
};

function wait<T, R>(
  method: string,
  stream: RecordStream<T>,
  fn: AsyncFunction<T, R>,
  options: AsyncOptions<R>,
): SingleOutputStreamOperator<R> {
  if (!(stream instanceof RecordStream)) throw invalidArgument(`The first argument of ${method}`, stream, 'a stream');
  checkUserFunction(fn, `The function of ${method}`, 'asyncInvoke');
  checkOptions(options, method, ['timeout', 'capacity', 'retry']);
  const capacity = checkInteger(options.capacity ?? 100, `The capacity of ${method}`, 1);
  const policy = policyOf(options, method);
  return stream.builder.transform<T, R>(
    'async',
    stream.edges,
    (context, host) => {
      const own = host.object<{ asyncInvoke: Invoke<T, R> } & OnTimeout<T, R>>(fn, 'asyncInvoke');
      const invoke = (value: T, signal: AbortSignal): Promise<R[]> => own.asyncInvoke(value, signal) as Promise<R[]>;
      const onTimeout = typeof own.timeout === 'function' ? own.timeout.bind(own) : undefined;
      return new AsyncWait(context, { ordered: method === 'orderedWait', capacity, policy, invoke, onTimeout });
    },
    { defers: true, stores: 'unfinished calls', redistribute: redistributeCalls },
  );
}

function policyOf<R>({ timeout, retry = { attempts: 1 } }: AsyncOptions<R>, method: string): CallPolicy {
  checkOptions(retry, `The retry of ${method}`, ['attempts', 'delay', 'maxDelay', 'ifError', 'ifResult']);
  const {
    attempts,
    delay = 100,
    maxDelay = delay,
    ifError = (): boolean => true,
    ifResult = (): boolean => false,
  } = retry;
  const millis = (duration: Duration, what: string, least: number): number =>
    Math.min(toMillis(duration, `The ${what} of ${method}`, least), LONGEST_WAIT);
  return {
    timeout: millis(timeout, 'timeout', 1),
    attempts: checkInteger(attempts, `The attempts of ${method}`, 1),
    delay: millis(delay, 'delay', 0),
    maxDelay: millis(maxDelay, 'maxDelay', 0),
    retryError: checkFunction(ifError, `The ifError of ${method}`),
    retryResult: checkFunction(ifResult, `The ifResult of ${method}`),
  };
}
