import { checkFunction, checkInteger, checkOptions, invalidArgument } from '../base/arguments.js';
import { type Duration, toMillis } from '../base/duration.js';
import type { OrTuple } from '../base/inference.js';
import type { CallPolicy } from '../operators/async/async-call.js';
import { AsyncWait, redistributeCalls } from '../operators/async/async-wait.js';
import { checkUserFunction, type UserFunction } from '../operators/functions/user-functions.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import { RecordStream } from './record-stream.js';

/** The longest delay that Node's timers support, in milliseconds. */
const LONGEST_WAIT = 2 ** 31 - 1;

/** Resolves to an array of the results for one record. `signal` is aborted at the timeout, and when the task stops. */
type Invoke<T, R> = (value: T, signal: AbortSignal) => Promise<readonly OrTuple<R>[]>;

/** The optional method of an async function that is given as an object. */
interface OnTimeout<T, R> {
  /**
   * Returns the results to emit for a record whose call timed out. Without this method, a timeout counts as an error
   * that the function threw.
   */
  timeout?(value: T): readonly R[];
}

/**
 * The function for `AsyncDataStream`: an async function `(value, signal)` that resolves to an array of results, or an
 * object with such an `asyncInvoke` method and, optionally, a `timeout` method.
 */
export type AsyncFunction<T, R> = UserFunction<'asyncInvoke', Invoke<T, R>, OnTimeout<T, R>>;

/** The limits and retries for the calls that `AsyncDataStream` makes. */
interface AsyncOptions<R> {
  /**
   * The time allowed for one record, with all its attempts together. Time in which the job itself blocks the thread
   * hardly counts, so a reply that arrives meanwhile is still used.
   */
  readonly timeout: Duration;
  /**
   * How many records each task may have in flight, including finished ones that wait for an earlier record. The default
   * is 100.
   */
  readonly capacity?: number;
  /** Repeats a call that failed. By default each record gets one attempt. */
  readonly retry?: {
    /** How many calls may be made for one record, including the first. */
    readonly attempts: number;
    /** The wait before the second call. It doubles with each further call, up to `maxDelay`. The default is 100 ms. */
    readonly delay?: Duration;
    /** The longest wait between two calls. The default is `delay`, so the wait grows only if you set this. */
    readonly maxDelay?: Duration;
    /** Says whether to call again after this error. By default every error is retried. */
    readonly ifError?: (error: unknown) => boolean;
    /** Says whether to call again after these results, such as an empty array. By default no result is retried. */
    readonly ifResult?: (results: readonly R[]) => boolean;
  };
}

/**
 * Calls an async function for each record, with many calls in flight at once. Use it to look things up in a database or
 * a service, since the functions of `map` and the other operators must be synchronous.
 *
 * Each record's results are emitted exactly once, but after a crash the call itself may be made again.
 */
export const AsyncDataStream = {
  /**
   * Calls `fn` for each record, and emits the results in the order of their records. `fn` resolves to an array, even
   * for a single result.
   *
   * @example
   * ```ts
   * const lookUp = async (id: number) => `user ${id}`;
   * const names = AsyncDataStream.orderedWait(env.fromElements(1, 2), async (id) => [await lookUp(id)], {
   *   timeout: '5s',
   *   retry: { attempts: 3 },
   * });
   * console.log(await names.executeAndCollect());
   * // Prints: [ 'user 1', 'user 2' ]
   * ```
   */
  orderedWait<T, R>(
    stream: RecordStream<T>,
    fn: AsyncFunction<T, R>,
    options: AsyncOptions<NoInfer<R>>,
  ): SingleOutputStreamOperator<R> {
    return wait('orderedWait', stream, fn, options);
  },

  /**
   * Like `orderedWait`, but emits each record's results as soon as they are ready. Results never change places with a
   * watermark, so this makes no record late.
   */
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
