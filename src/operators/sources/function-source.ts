import { invalidArgument } from '../../base/arguments.js';
import { KeyshedError, messageOf } from '../../base/errors.js';
import { show } from '../../base/show.js';
import { abandon } from '../../base/synchronous.js';
import type { TaskContext } from '../../contracts/context.js';
import type { PollResult, Source, SourceOutput, SourceReader } from '../../contracts/source.js';
import { checkTimestamp, checkWatermark, NO_TIMESTAMP } from '../../time/timestamps.js';
import { checkFormat } from '../../values/serialization.js';
import { type Lifecycle, PerTask } from '../functions/user-functions.js';

const FORMAT = 1;
const READ_AHEAD = 1024;

export interface SourceContext<Position> {
  /** That of the last record in the last checkpoint: go on after it. Undefined at the first start. */
  readonly position: Position | undefined;
  readonly subtaskIndex: number;
  readonly parallelism: number;
  readonly parameters: Readonly<Record<string, string>>;
  /** Aborted when the task stops. */
  readonly signal: AbortSignal;
}

type SourceEvent<T, Position> =
  | { readonly value: T; readonly position?: Position; readonly timestamp?: number }
  | { readonly watermark: number }
  /** Stops holding event time back until the next record or watermark. */
  | { readonly idle: true };

/** A source of your own. Its records count exactly once if `run` can go on from any position that it has given. */
export interface SourceFunction<T, Position = unknown> {
  /** Set it if `run` reads only its subtask's share. Otherwise the source has one task. */
  readonly parallel?: boolean;
  /** Usually an async generator. The source ends when it does, and it is paused while the job is busy. */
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

/** The position is the number of values so far. A restart reads that many again and drops them. */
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

class FunctionReader<T, Position> implements SourceReader<T> {
  private readonly stopping = new AbortController();
  private ready: SourceEvent<T, Position>[] = [];
  private outcome: 'ended' | { error: unknown } | undefined;
  private onRoom: (() => void) | undefined;
  private position: Position | undefined;
  private started = false;
  private idle = false;

  constructor(
    private readonly fn: SourceFunction<T, Position>,
    private readonly task: TaskContext,
    restored: unknown,
  ) {
    const [format, position] = (restored ?? [FORMAT, undefined]) as [number, Position | undefined];
    checkFormat(format, FORMAT, "The source function's stored position");
    this.position = position;
  }

  poll(out: SourceOutput<T>): PollResult {
    // Not before the first poll: a source that had ended before a restart is never polled.
    if (!this.started) void this.pump();
    const events = this.ready;
    if (events.length === 0) {
      if (typeof this.outcome === 'object') throw this.outcome.error;
      return this.outcome ?? 'waiting';
    }
    this.ready = [];
    this.onRoom?.();
    for (const event of events) {
      if (this.idle !== 'idle' in event) out.idle((this.idle = !this.idle));
      if ('watermark' in event) out.watermark(event.watermark);
      if (!('value' in event)) continue;
      this.position = event.position ?? this.position;
      out.record(event.value, event.timestamp ?? NO_TIMESTAMP);
    }
    return 'more';
  }

  snapshot(): unknown {
    return [FORMAT, this.position];
  }

  where(): string {
    return this.position === undefined ? 'a record of the source' : `position ${show(this.position)} of the source`;
  }

  /** It does not wait for `run`, which may be waiting for input that never comes. */
  close(): void {
    this.stopping.abort();
    this.onRoom?.();
  }

  private async pump(): Promise<void> {
    this.started = true;
    const { subtask, parallelism, parameters, values, wake } = this.task;
    const { signal } = this.stopping;
    try {
      const position = values.copy(this.position);
      const events = this.fn.run({ position, subtaskIndex: subtask, parallelism, parameters, signal });
      for await (const event of checkedEvents(events)) {
        if (signal.aborted) return;
        if (this.ready.push(values.copy(checked(event))) === 1) wake();
        if (this.ready.length >= READ_AHEAD) await new Promise<void>((resolve) => (this.onRoom = resolve));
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
