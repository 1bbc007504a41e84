import type { Results } from '../../base/inference.js';
import type { Channel, Operator, OperatorContext } from '../../contracts/operator.js';
import type { JoinSide } from '../../state/cell-names.js';
import { EVENT_TIME } from '../../time/timer-queue.js';
import { checkEventTime } from '../../time/timestamps.js';
import { type Collector, StampingCollector } from '../functions/collector.js';
import { lateRecords } from '../functions/late-records.js';
import { emitAside, type OutputTag } from '../functions/side-outputs.js';
import { JoinBuffer } from './join-buffer.js';

/**
 * Describes one pair of records that an interval join has matched. "Left" is the stream on which you called
 * `intervalJoin`, and "right" is the stream that you passed to it. All timestamps are event times in milliseconds since
 * 1970.
 *
 * @example
 * ```ts
 * type Event = { order: string; time: number };
 * const byOrder = (events: Event[]) =>
 *   env
 *     .fromCollection(events)
 *     .assignTimestampsAndWatermarks(
 *       WatermarkStrategy.forMonotonousTimestamps<Event>().withTimestampAssigner((event) => event.time),
 *     )
 *     .keyBy((event) => event.order);
 *
 * byOrder([{ order: 'a', time: 1000 }])
 *   .intervalJoin(byOrder([{ order: 'a', time: 4000 }]))
 *   .between(0, '10s')
 *   .process((placed, _paid, { leftTimestamp, rightTimestamp }) => [
 *     `${placed.order} paid after ${rightTimestamp - leftTimestamp} ms`,
 *   ])
 *   .print(); // a paid after 3000 ms
 * ```
 */
export interface IntervalJoinContext {
  /** The timestamp of the left record. */
  readonly leftTimestamp: number;
  /** The timestamp of the right record. */
  readonly rightTimestamp: number;
  /** The later of the two timestamps. The results for this pair get it as their timestamp. */
  readonly timestamp: number;
  /** Sends a value to a side output, an extra stream that you read with `getSideOutput(tag)` on the join's result. */
  output<X>(tag: OutputTag<X>, value: X): void;
}

/** The function of an interval join, called for each pair. It returns its results, or passes each to `out.collect`. */
export type ProcessJoin<L, R, Out> = (
  left: L,
  right: R,
  context: IntervalJoinContext,
  out: Collector<Out>,
) => Results<Out>;

export interface IntervalJoinSpec<L, R> {
  /** A pair matches if the right timestamp minus the left timestamp is from `lower` to `upper`, both included. */
  readonly lower: number;
  readonly upper: number;
  /** The side outputs for each input's late records. */
  readonly lateLeft?: OutputTag<L>;
  readonly lateRight?: OutputTag<R>;
}

/**
 * Joins the records of two keyed streams whose timestamps are close enough. Each key stores a list of records for each
 * side and timestamp. A timer deletes the list once the watermark shows that no further record can match it.
 */
export function intervalJoinOperator<L, R, Out>(
  context: OperatorContext<Out>,
  { lower, upper, lateLeft, lateRight }: IntervalJoinSpec<L, R>,
  join: ProcessJoin<L, R, Out>,
): Operator<L> {
  const { state, time, values } = context;
  const buffer = new JoinBuffer(state);
  const collector = new StampingCollector(context.out);
  const output: IntervalJoinContext['output'] = (tag, value) => emitAside(context, tag, value, collector.timestamp);

  const pair = (left: unknown, leftTimestamp: number, right: unknown, rightTimestamp: number): void => {
    const timestamp = Math.max(leftTimestamp, rightTimestamp);
    collector.begin(timestamp);
    const view = { leftTimestamp, rightTimestamp, timestamp, output };
    try {
      collector.collectReturned(join(values.copy(left) as L, values.copy(right) as R, view, collector));
      context.handleBadRecord?.calls.end();
    } catch (error) {
      if (!context.handleBadRecord) throw error;
      context.handleBadRecord(error, { left, right });
    }
  };

  /** Creates the input for one side. Its record at time t matches the other side's records from t + from to t + to. */
  const side = <T>(
    own: JoinSide,
    from: number,
    to: number,
    lateTag: OutputTag<T> | undefined,
  ): Channel<T>['record'] => {
    const other = own === 'left' ? 'right' : 'left';
    const late = lateRecords(context, lateTag);
    return (value, timestamp) => {
      if (checkEventTime(timestamp) < time.watermark) return late(value, timestamp);
      const newCell = buffer.add(own, timestamp, values.copy(value));
      if (newCell) state.setTimer(EVENT_TIME, timestamp + Math.max(to, 0), newCell);
      for (const { time: at, items } of buffer.between(other, timestamp + from, timestamp + to)) {
        for (const item of items) {
          if (own === 'left') pair(value, timestamp, item, at);
          else pair(item, at, value, timestamp);
        }
      }
    };
  };

  return {
    record: side('left', lower, upper, lateLeft),
    second: { record: side('right', -upper, -lower, lateRight) as Channel['record'] },
    timer: (_time, id) => buffer.delete(id as string),
  };
}
