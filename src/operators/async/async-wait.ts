import { KeyshedError, messageOf } from '../../base/errors.js';
import { wrongShape } from '../../base/mistakes.js';
import { Queue } from '../../base/queue.js';
import { show } from '../../base/show.js';
import { isThenable, synchronous } from '../../base/synchronous.js';
import type { Operator, OperatorContext } from '../../contracts/operator.js';
import { checkFormat, checkStorable } from '../../values/serialization.js';
import { type CallPolicy, completeCall, TimedOut } from './async-call.js';

/**
 * This many of the first records are checked at once for whether they can be stored. Otherwise an unsupported record
 * would fail only if a checkpoint happened to be taken during its call.
 */
const EAGER_CHECKS = 64;

const FORMAT = 1;
type Snapshot = [format: number, items: ([timestamp: number, value: unknown] | [watermark: number])[]];

interface AsyncWaitSpec<T, R> {
  /** Whether results are emitted in the order of the records, or as their calls finish. */
  readonly ordered: boolean;
  readonly capacity: number;
  readonly policy: CallPolicy;
  readonly invoke: (value: T, signal: AbortSignal, timestamp: number) => Promise<Iterable<R>> | Iterable<R>;
  readonly onTimeout?: (value: T) => Iterable<R>;
}

interface Call<T, R> {
  readonly value: T;
  readonly timestamp: number;
  abort?: AbortController;
  outcome?: { results: Iterable<R> } | { error: unknown };
}

/**
 * A watermark, a change of idleness, a probe or the end. It waits in the queue with the records, so that no result
 * changes places with it. `pass` sends it on.
 */
interface Signal {
  readonly pass: () => void;
  readonly watermark?: number;
}

/**
 * Calls an async function for up to `capacity` records at a time. A checkpoint stores the records whose results have
 * not been emitted yet, and after a restart the function is called for them again. So results count exactly once, but a
 * call may be repeated.
 */
export class AsyncWait<T, R> implements Operator<T> {
  // The input passes through `waiting`, `started` and `leading`, in that order. Each of them keeps the input's order.
  /** The input that waits for free capacity. */
  private readonly waiting = new Queue<Call<T, R> | Signal>();
  /** The calls that have started and must wait for their turn to be emitted, and the signals between them. */
  private readonly started = new Queue<Call<T, R> | Signal>();
  /** If the results are unordered: the calls with no signal before them, which are emitted as soon as they finish. */
  private readonly leading = new Set<Call<T, R>>();
  /** The calls in `leading` that have finished, so that they are found without a search. */
  private readonly finished: Call<T, R>[] = [];
  /** The number of calls in `started` and `leading`. */
  private calls = 0;
  private hasGivenResults = false;
  private checksLeft = EAGER_CHECKS;

  constructor(
    private readonly context: OperatorContext<R>,
    private readonly spec: AsyncWaitSpec<T, R>,
  ) {
    const [format, items] = (context.restored ?? [FORMAT, []]) as Snapshot;
    checkFormat(format, FORMAT, 'The stored calls');
    for (const item of items) {
      if (item.length === 1) this.watermark(item[0]);
      else this.record(item[1] as T, item[0]);
    }
  }

  get busy(): boolean {
    return this.leading.size + this.started.length + this.waiting.length > 0;
  }

  get full(): boolean {
    return this.calls >= this.spec.capacity;
  }

  record(value: T, timestamp: number): void {
    this.waiting.push({ value: this.context.values.copy(value), timestamp });
  }

  watermark(watermark: number): void {
    this.waiting.push({ watermark, pass: () => this.context.out.watermark(watermark) });
  }

  idle(idle: boolean): void {
    this.waiting.push({ pass: () => this.context.out.idle(idle) });
  }

  caughtUp(time: number): void {
    this.waiting.push({ pass: () => this.context.out.caughtUp(time) });
  }

  probe(round: number): void {
    this.waiting.push({ pass: () => this.context.out.probe(round) });
  }

  end(): void {
    this.waiting.push({ pass: () => this.context.out.end() });
  }

  endOfBatch(): void {
    do {
      while (this.waiting.length > 0 && !this.full) this.start(this.waiting.shift()!);
    } while (this.emitFinished());
  }

  checkpoint(): Snapshot {
    // Only records and watermarks are stored. After a restart the inputs repeat their idleness, probes and end.
    const items = [...this.leading, ...this.started, ...this.waiting].flatMap((item): Snapshot[1] => {
      if ('value' in item) return [[item.timestamp, item.value]];
      return item.watermark === undefined ? [] : [[item.watermark]];
    });
    return [FORMAT, items];
  }

  close(): void {
    for (const item of [...this.leading, ...this.started]) if ('value' in item && !item.outcome) item.abort?.abort();
  }

  private start(item: Call<T, R> | Signal): void {
    this.started.push(item);
    if (!('value' in item)) return;
    this.calls++;
    const { invoke, policy } = this.spec;
    const abort = (item.abort = new AbortController());
    const attempt = (): Promise<Iterable<R>> | Iterable<R> =>
      invoke(this.context.values.copy(item.value), abort.signal, item.timestamp);
    let first;
    try {
      first = attempt();
    } catch (error) {
      first = Promise.reject(error);
    }
    if (!isThenable(first) && policy.attempts === 1) return void (item.outcome = { results: first });
    void completeCall(Promise.resolve(first), async () => attempt(), policy, abort).then(
      (results) => this.finish(item, { results }),
      (error: unknown) => this.finish(item, { error }),
    );
    if (this.checksLeft-- > 0) checkStorable(this.context.values.pack(item.value));
  }

  private finish(call: Call<T, R>, outcome: Call<T, R>['outcome']): void {
    call.outcome = outcome;
    if (this.leading.has(call)) this.finished.push(call);
    this.context.wake();
  }

  /** Emits the finished calls and the signals whose turn has come. Returns whether anything left the queue. */
  private emitFinished(): boolean {
    const { started, leading } = this;
    const before = started.length + leading.size;
    for (const call of this.finished.splice(0)) {
      leading.delete(call);
      this.emit(call);
    }
    for (let item = started.first; item; item = started.first) {
      if ('value' in item ? this.spec.ordered && !item.outcome : leading.size > 0) break;
      started.shift();
      if (!('value' in item)) item.pass();
      else if (item.outcome) this.emit(item);
      else leading.add(item);
    }
    const emitted = started.length + leading.size < before;
    if (emitted) this.context.changed();
    return emitted;
  }

  private emit(call: Call<T, R>): void {
    const { out, handleBadRecord } = this.context;
    this.calls--;
    try {
      for (const result of this.resultsOf(call)) out.record(synchronous(result), call.timestamp);
      handleBadRecord?.calls.end();
    } catch (error) {
      // If the call was aborted because the task is stopping, the record is not to blame.
      if (!handleBadRecord || this.context.signal.aborted) throw error;
      handleBadRecord(error, call.value);
    }
  }

  private resultsOf({ value, outcome }: Call<T, R>): Iterable<R> {
    const { onTimeout } = this.spec;
    if ('error' in outcome! && !(outcome.error instanceof TimedOut && onTimeout)) {
      const cause = outcome.error;
      throw new KeyshedError('FUNCTION_FAILED', `The call for ${show(value)} failed: ${messageOf(cause)}`, { cause });
    }
    const results = 'results' in outcome! ? outcome.results : synchronous(onTimeout!(value), 'The timeout method');
    if (typeof results === 'object' && typeof results?.[Symbol.iterator] === 'function') {
      this.hasGivenResults = true;
      return results;
    }
    throw wrongShape(
      `The call for ${show(value)} gave ${show(results)}. It must give its results in an array: [] for none, [x] for one.`,
      this.hasGivenResults,
    );
  }
}

/**
 * Divides unfinished calls when the job is rescaled. All records of an old task go to one new task. The stored
 * watermarks are dropped, because they do not hold for records that come from other old tasks.
 */
export function redistributeCalls(
  states: readonly unknown[],
  subtask: number,
  parallelism: number,
  onRecords?: () => void,
): Snapshot {
  const own = states.filter((_, old) => old % parallelism === subtask) as (Snapshot | undefined)[];
  const records = own.flatMap((snapshot) => snapshot?.[1].filter((item) => item.length === 2) ?? []);
  if (records.length > 0) onRecords?.();
  return [FORMAT, records];
}
