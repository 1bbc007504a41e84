import type { Results } from '../base/inference.js';
import type { Channel, Operator, OperatorContext } from '../contracts/operator.js';
import { EVENT_TIME, type TimeDomain, type TimerTag } from '../time/timer-queue.js';
import { NO_TIMESTAMP } from '../time/timestamps.js';
import { type Collector, StampingCollector } from './functions/collector.js';
import type { FunctionHost } from './functions/function-host.js';
import { type Occasion, type OnTimerContext, processContextOf } from './functions/process-context.js';

/** Passes its results to `out.collect`, or returns them as an iterable. */
export type ProcessElement<T, Context, R> = (value: T, context: Context, out: Collector<R>) => Results<R>;

export interface WithTimers<K, R> {
  onTimer?(time: number, context: OnTimerContext<K>, out: Collector<R>): Results<R>;
}

/** Runs a process function: one method for each input, and `onTimer`. Connected and broadcast streams use it too. */
export class ProcessOperator<T, K, R> implements Operator<T> {
  readonly record: Channel<T>['record'];
  readonly second: Operator['second'];
  private readonly view: OnTimerContext<K>;
  private readonly collector: StampingCollector<R>;
  private readonly now: Occasion = { timestamp: NO_TIMESTAMP, sideTimestamp: NO_TIMESTAMP, domain: EVENT_TIME };

  constructor(
    private readonly context: OperatorContext<R>,
    host: FunctionHost,
    private readonly fn: WithTimers<K, R>,
    first: ProcessElement<T, never, R>,
    second?: ProcessElement<never, never, R>,
    /** Further members for the function's context. */
    extras: object = {},
  ) {
    this.collector = new StampingCollector(context.out);
    this.view = Object.assign(processContextOf<K>(context, host, this.now, typeof fn.onTimer === 'function'), extras);
    this.record = this.input(first);
    this.second = second && { record: this.input(second as ProcessElement<unknown, never, R>) };
  }

  timer(time: number, _tag: TimerTag, domain: TimeDomain): void {
    const { now, collector } = this;
    now.domain = domain;
    now.sideTimestamp = time;
    now.timestamp = domain === EVENT_TIME ? time : NO_TIMESTAMP;
    collector.begin(now.timestamp);
    try {
      collector.collectReturned(this.fn.onTimer?.(time, this.view, collector));
    } catch (error) {
      const { handleBadRecord, state } = this.context;
      if (!handleBadRecord) throw error;
      handleBadRecord(error, { key: state.key, timer: time });
    }
  }

  /** Runs `rest` as a part of the last call that was put off, so it may still collect. */
  resume(rest: () => void): void {
    this.collector.begin(this.now.timestamp);
    this.collector.collectReturned(void rest());
  }

  private input<V>(method: ProcessElement<V, never, R>): Channel<V>['record'] {
    const { now, collector, fn, view } = this;
    return (value, timestamp) => {
      now.timestamp = now.sideTimestamp = timestamp;
      collector.begin(timestamp);
      collector.collectReturned(method.call(fn, value, view as never, collector));
    };
  }
}
