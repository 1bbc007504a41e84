import { type Duration, toMillis } from '../base/duration.js';
import { checkTag, type OutputTag } from '../operators/functions/side-outputs.js';
import { checkUserFunction, type UserFunction } from '../operators/functions/user-functions.js';
import { intervalJoinOperator, type IntervalJoinSpec, type ProcessJoin } from '../operators/join/interval-join.js';
import { bothInputs } from './keys.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import type { RecordStream } from './record-stream.js';

export class IntervalJoin<in out L, in out R> {
  /** @internal */
  constructor(
    private readonly left: RecordStream<L>,
    private readonly right: RecordStream<R>,
  ) {}

  /** Pairs records for which left + lower ≤ right ≤ left + upper, in event time. */
  between(lower: Duration, upper: Duration): IntervalJoined<L, R> {
    const from = toMillis(lower, 'The lower bound of intervalJoin', -Infinity);
    return new IntervalJoined(this.left, this.right, from, toMillis(upper, 'The upper bound of intervalJoin', from));
  }
}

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

  lowerBoundExclusive(): this {
    return this.with({ lower: this.lower + 1 });
  }

  upperBoundExclusive(): this {
    return this.with({ upper: this.upper - 1 });
  }

  /** A record is late if its timestamp is below the watermark. It is then not matched. */
  sideOutputLeftLateData(tag: OutputTag<L>): this {
    return this.with({ lateLeft: checkTag(tag, 'sideOutputLeftLateData') });
  }

  sideOutputRightLateData(tag: OutputTag<R>): this {
    return this.with({ lateRight: checkTag(tag, 'sideOutputRightLateData') });
  }

  /** Called for each pair as soon as its second record arrives. */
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
