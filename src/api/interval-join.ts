import { type Duration, toMillis } from '../base/duration.js';
import { checkTag, type OutputTag } from '../operators/functions/side-outputs.js';
import { checkUserFunction, type UserFunction } from '../operators/functions/user-functions.js';
import { intervalJoinOperator, type IntervalJoinSpec, type ProcessJoin } from '../operators/join/interval-join.js';
import { bothInputs } from './keys.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import type { RecordStream } from './record-stream.js';

/** An interval join that still needs its bounds. Call `between` on it. */
export class IntervalJoin<in out L, in out R> {
  /** @internal */
  constructor(
    private readonly left: RecordStream<L>,
    private readonly right: RecordStream<R>,
  ) {}

  /**
   * Pairs a left and a right record if `left + lower <= right <= left + upper`, comparing their timestamps. The left
   * stream is the one on which you called `intervalJoin`. A bound may be negative, as in `between('-5s', '1m')`.
   */
  between(lower: Duration, upper: Duration): IntervalJoined<L, R> {
    const from = toMillis(lower, 'The lower bound of intervalJoin', -Infinity);
    return new IntervalJoined(this.left, this.right, from, toMillis(upper, 'The upper bound of intervalJoin', from));
  }
}

/** An interval join with its bounds. Finish it with `process`. */
export class IntervalJoined<in out L, in out R> {
  private spec: IntervalJoinSpec<L, R>;

  /** @internal */
  constructor(
    private readonly left: RecordStream<L>,
    private readonly right: RecordStream<R>,
    private readonly lower: number,
    private readonly upper: number,
  ) {
    this.spec = { lower, upper };
  }

  /** Leaves out the pairs that are exactly at the lower bound, which are included by default. */
  lowerBoundExclusive(): this {
    return this.with({ lower: this.lower + 1 });
  }

  /** Leaves out the pairs that are exactly at the upper bound, which are included by default. */
  upperBoundExclusive(): this {
    return this.with({ upper: this.upper - 1 });
  }

  /**
   * Sends the left stream's late records to a side output, where by default they are dropped. A record is late if its
   * timestamp is below the watermark, and is then not joined.
   */
  sideOutputLeftLateData(tag: OutputTag<L>): this {
    return this.with({ lateLeft: checkTag(tag, 'sideOutputLeftLateData') });
  }

  /**
   * Sends the right stream's late records to a side output, where by default they are dropped. A record is late if its
   * timestamp is below the watermark, and is then not joined.
   */
  sideOutputRightLateData(tag: OutputTag<R>): this {
    return this.with({ lateRight: checkTag(tag, 'sideOutputRightLateData') });
  }

  /**
   * Calls `fn` as `(left, right, context, out)` for each pair, as soon as the pair's second record arrives. The
   * function returns its results as an array, or passes each to `out.collect`. A record with no partner gives no call.
   */
  process<Out>(fn: UserFunction<'processElement', ProcessJoin<L, R, Out>>): SingleOutputStreamOperator<Out> {
    checkUserFunction(fn, 'The argument of process', 'processElement');
    const { left, right, spec } = this;
    return left.builder.transform<L, Out>(
      'intervalJoin',
      bothInputs(left.edges, right.edges),
      (context, host) => intervalJoinOperator(context, spec, host.lambda(fn, 'processElement')),
      {
        keyed: true,
        hasSideOutputs: true,
        timestamps: 'needs',
        stores: `records within ${spec.lower} to ${spec.upper} ms`,
      },
    );
  }

  private with(change: Partial<IntervalJoinSpec<L, R>>): this {
    this.spec = { ...this.spec, ...change };
    return this;
  }
}
