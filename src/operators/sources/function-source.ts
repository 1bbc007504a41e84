import { invalidArgument } from '../../base/arguments.js';
import { KeyshedError, messageOf } from '../../base/errors.js';
import { show } from '../../base/show.js';
import { abandon } from '../../base/synchronous.js';
import type { TaskContext } from '../../contracts/context.js';
import type { PollResult, Source, SourceOutput, SourceReader } from '../../contracts/source.js';
import { checkTimestamp, checkWatermark, NO_TIMESTAMP } from '../../time/timestamps.js';
import { checkFormat } from '../../values/serialization.js';
import { type Lifecycle, PerTask } from '../functions/user-functions.js';
import { UnitWatch } from '../watermarks/unit-watch.js';

const FORMAT = 1;
/** `run` is paused when this many of its events are waiting to be emitted. */
const READ_AHEAD_EVENTS = 1024;

/** The argument of a SourceFunction's `run` method. It says where to start, and which share of the input to read. */
export interface SourceContext<Position> {
  /**
   * Where to resume after a restart: the last `position` that `run` had yielded with a record that the job has
   * committed. Go on with the record after it. Undefined when the job starts for the first time.
   */
  readonly position: Position | undefined;
  /** The number of the task that is calling `run`, from 0 to `parallelism - 1`. */
  readonly subtaskIndex: number;
  /** How many tasks run this source. It is 1 unless the source sets `parallel`. */
  readonly parallelism: number;
  /** The job's parameters, by name. */
  readonly parameters: Readonly<Record<string, string>>;
  /** Aborted when the task stops. Pass it to whatever `run` waits for, so that `run` can finish and clean up. */
  readonly signal: AbortSignal;
}

/** What a SourceFunction yields: a record, a watermark, or a notice that the source is idle. */
type SourceEvent<T, Position> =
  | {
      /** The record. */
      readonly value: T;
      /** What `run` needs in order to resume after this record. If it is left out, the previous position stays. */
      readonly position?: Position;
      /** The record's event time: when the event happened, in milliseconds since 1970. */
      readonly timestamp?: number;
    }
  | {
      /** Announces that no more records are expected with this timestamp or an earlier one, so windows can close. */
      readonly watermark: number;
    }
  | {
      /** Tells the job not to wait for this task's watermark, until the task yields a record or a watermark again. */
      readonly idle: true;
    };

/**
 * A source that you write yourself, for input such as a database or an HTTP API. Pass it to `env.addSource`.
 *
 * Yield each record together with a position, such as a row id or a cursor. The job saves the latest position with its
 * state, and passes it back to `run` after a restart. If `run` then resumes right after that position, every record
 * affects the results exactly once. A position must be plain data.
 *
 * @example
 * ```ts
 * const counter: SourceFunction<string, number> = {
 *   async *run({ position = 0 }) {
 *     for (let n = position + 1; n <= 3; n++) yield { value: `record ${n}`, position: n };
 *   },
 * };
 * env.addSource(counter).print();
 * ```
 */
export interface SourceFunction<T, Position = unknown> {
  /**
   * Set this to true to let several tasks call `run`. Each must then read only its own share of the input, chosen by
   * `subtaskIndex` and `parallelism`. By default the source runs in one task.
   */
  readonly parallel?: boolean;
  /**
   * Produces the records, usually as an async generator. Each task calls it when it starts, and again after a restart.
   * The generator is paused while the job cannot keep up. The source ends when the generator returns, and the job fails
   * if it throws. Set up connections at its start, and close them in a `finally` block.
   */
  run(context: SourceContext<Position>): AsyncIterable<SourceEvent<T, Position>> | Iterable<SourceEvent<T, Position>>;
}

export function functionSource<T, Position>(fn: SourceFunction<T, Position>): Source<T> {
  if (fn instanceof PerTask || typeof (fn as Lifecycle | undefined)?.open === 'function') {
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      'A source function is not opened, closed or made for each task. Each task calls its run, so set up at the ' +
        "start of run, keep what the task remembers in run's variables, and clean up in a finally block.",
    );
  }
  if (typeof fn?.run !== 'function') {
    throw invalidArgument(
      'The argument of addSource',
      fn,
      'an object with the method run. One such as kafkaSource(…) goes to fromSource',
    );
  }
  const open = async (task: TaskContext, restored: unknown): Promise<SourceReader<T>> =>
    new FunctionReader(fn, task, restored);
  return { name: 'source function', timestamped: true, serial: !fn.parallel, prepare: async () => ({ open }) };
}

/**
 * A source of an async iterable's values. Its position is the number of values emitted so far. After a restart it
 * iterates from the beginning again, and drops that many values.
 */
export function iterableSource<T>(values: AsyncIterable<T> | (() => AsyncIterable<T>)): Source<T> {
  if (typeof values !== 'function' && typeof values?.[Symbol.asyncIterator] !== 'function') {
    throw invalidArgument(
      'The argument of fromAsyncIterable',
      values,
      'an async iterable, or a function that makes one',
    );
  }
  let used = false;
  async function* run({ position = 0 }: SourceContext<number>): AsyncGenerator<SourceEvent<T, number>> {
    if (used && typeof values !== 'function') {
      throw new KeyshedError(
        'INPUT_LOST',
        'The async iterable cannot be read a second time. Give fromAsyncIterable a function that makes it.',
      );
    }
    used = true;
    let seen = 0;
    for await (const value of typeof values === 'function' ? values() : values)
      if (++seen > position) yield { value, position: seen };
  }
  return { ...functionSource({ run }), name: 'async iterable', timestamped: false };
}

/** Runs a SourceFunction in the background, and buffers its events until the task polls for them. */
class FunctionReader<T, Position> implements SourceReader<T> {
  private readonly stopping = new AbortController();
  private ready: SourceEvent<T, Position>[] = [];
  private outcome: 'ended' | { error: unknown } | undefined;
  private resumeReading: (() => void) | undefined;
  private position: Position | undefined;
  private started = false;
  private idle = false;
  private readonly units: UnitWatch;

  constructor(
    private readonly fn: SourceFunction<T, Position>,
    private readonly task: TaskContext,
    restored: unknown,
  ) {
    const [format, position] = (restored ?? [FORMAT, undefined]) as [number, Position | undefined];
    checkFormat(format, FORMAT, "The source function's stored position");
    this.position = position;
    this.units = new UnitWatch(task, 'a source function gave the watermark', 'the source function');
  }

  get hasEventsReady(): boolean {
    return this.ready.length > 0;
  }

  poll(out: SourceOutput<T>): PollResult {
    // Start `run` only at the first poll. A source that had ended before a restart is never polled, and must not run
    // again.
    if (!this.started) void this.readAhead();
    const events = this.ready;
    if (events.length === 0) {
      if (typeof this.outcome === 'object') throw this.outcome.error;
      return this.outcome ?? 'waiting';
    }
    this.ready = [];
    this.resumeReading?.();
    for (const event of events) {
      if (this.idle !== 'idle' in event) out.idle((this.idle = !this.idle));
      if ('watermark' in event) this.emitWatermark(event.watermark, out);
      if (!('value' in event)) continue;
      this.position = event.position ?? this.position;
      out.record(event.value, event.timestamp ?? NO_TIMESTAMP);
    }
    return 'more';
  }

  private emitWatermark(watermark: number, out: SourceOutput<T>): void {
    if (watermark < this.units.from || watermark > this.units.to) this.units.check(watermark);
    out.watermark(watermark);
  }

  snapshot(): unknown {
    return [FORMAT, this.position];
  }

  where(): string {
    return this.position === undefined ? 'a record of the source' : `position ${show(this.position)} of the source`;
  }

  /** Tells `run` to stop, but does not wait for it, because it may be waiting for input that never comes. */
  close(): void {
    this.stopping.abort();
    this.resumeReading?.();
  }

  private async readAhead(): Promise<void> {
    this.started = true;
    const { subtask, parallelism, parameters, values, wake } = this.task;
    const { signal } = this.stopping;
    try {
      const position = values.copy(this.position);
      const events = this.fn.run({ position, subtaskIndex: subtask, parallelism, parameters, signal });
      for await (const event of checkedEvents(events)) {
        if (signal.aborted) return;
        if (this.ready.push(values.copy(checked(event))) === 1) wake();
        if (this.ready.length >= READ_AHEAD_EVENTS)
          await new Promise<void>((resolve) => (this.resumeReading = resolve));
        if (signal.aborted) return;
      }
      this.outcome = 'ended';
    } catch (cause) {
      const error = new KeyshedError('FUNCTION_FAILED', `The source function failed: ${messageOf(cause)}`, { cause });
      this.outcome = { error: cause instanceof KeyshedError ? cause : error };
    }
    wake();
  }
}

function checkedEvents<Events>(events: Events): Events {
  if (Symbol.asyncIterator in Object(events) || Symbol.iterator in Object(events)) return events;
  abandon(events);
  throw invalidArgument(
    "What the source function's run returned",
    events,
    'an iterable. Write async *run, and yield each { value }',
  );
}

function checked<T, Position>(event: SourceEvent<T, Position>): SourceEvent<T, Position> {
  if (typeof event === 'object' && event !== null) {
    if ('watermark' in event) return { watermark: checkWatermark(event.watermark) };
    if ('idle' in event) return { idle: true };
    if ('value' in event) {
      const { value, position, timestamp } = event;
      return {
        value,
        position,
        timestamp:
          timestamp === undefined ? undefined : checkTimestamp(timestamp, 'The source function gave the timestamp'),
      };
    }
  }
  throw invalidArgument('What the source function gave', event, '{ value, position }, { watermark } or { idle: true }');
}
