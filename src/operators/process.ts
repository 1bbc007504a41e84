import type { Results } from '../base/inference.js';
import type { Channel, Operator, OperatorContext } from '../contracts/operator.js';
import { EVENT_TIME, type TimeDomain, type TimerTag } from '../time/timer-queue.js';
import { NO_TIMESTAMP } from '../time/timestamps.js';
import { type Collector, StampingCollector } from './functions/collector.js';
import type { FunctionHost } from './functions/function-host.js';
import { type CurrentCall, type OnTimerContext, processContextOf } from './functions/process-context.js';

/** Processes one record. It passes its results to `out.collect`, or returns them as an iterable. */
export type ProcessElement<T, Context, R> = (value: T, context: Context, out: Collector<R>) => Results<R>;

/** The method that a process function needs in order to set timers. */
export interface WithTimers<K, R> {
  /** Called when a timer that the function has registered fires. The timer's key is the current key. */
  onTimer?(time: number, context: OnTimerContext<K>, out: Collector<R>): Results<R>;
}

/**
 * Runs a process function, which has a method for each input and may have `onTimer`. Connected streams and broadcast
 * streams use this operator too.
 */
export class ProcessOperator<T, K, R> implements Operator<T> {
  readonly record: Channel<T>['record'];
  readonly second: Operator['second'];
  private readonly functionContext: OnTimerContext<K>;
  private readonly collector: StampingCollector<R>;
  /** Describes the record or timer being processed. The function's context reads from this object. */
  private readonly now: CurrentCall = { timestamp: NO_TIMESTAMP, sideTimestamp: NO_TIMESTAMP, domain: EVENT_TIME };

  constructor(
    private readonly context: OperatorContext<R>,
    host: FunctionHost,
    private readonly fn: WithTimers<K, R>,
    first: ProcessElement<T, never, R>,
    second?: ProcessElement<never, never, R>,
    /** Extra members to add to the function's context. */
    extras: object = {},
  ) {
    this.collector = new StampingCollector(context.out);
    this.functionContext = Object.assign(
      processContextOf<K>(context, host, this.now, typeof fn.onTimer === 'function'),
      extras,
    );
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
      collector.collectReturned(this.fn.onTimer?.(time, this.functionContext, collector));
      this.context.handleBadRecord?.calls.end();
    } catch (error) {
      const { handleBadRecord, state } = this.context;
      if (!handleBadRecord) throw error;
      handleBadRecord(error, { key: state.key, timer: time });
    }
  }

  /** Runs work that the function's last call deferred. The work may still use that call's collector and timestamp. */
  resume(rest: () => void): void {
    this.collector.begin(this.now.timestamp);
    this.collector.collectReturned(void rest());
  }

  private input<V>(method: ProcessElement<V, never, R>): Channel<V>['record'] {
    const { now, collector, fn, functionContext } = this;
    return (value, timestamp) => {
      now.timestamp = now.sideTimestamp = timestamp;
      collector.begin(timestamp);
      collector.collectReturned(method.call(fn, value, functionContext as never, collector));
    };
  }
}
