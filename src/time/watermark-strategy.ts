import { checkFunction } from '../base/arguments.js';
import { type Duration, toMillis } from '../base/duration.js';
import { START_OF_TIME } from './timestamps.js';

/** Where a WatermarkGenerator reports how far event time has got. */
export interface WatermarkOutput {
  /**
   * Says that no more records with a timestamp at or before this time are expected. The time is in milliseconds since
   * 1970. A watermark that is not higher than the last one is ignored.
   */
  emitWatermark(watermark: number): void;
  /** Stops this partition from holding back the stream's event time, until its next record or watermark. */
  markIdle(): void;
}

/**
 * Watches the records of one partition and emits its watermarks, for `WatermarkStrategy.forGenerator`. Its last
 * watermark is checkpointed. Its own fields are not, so they start afresh after a restart.
 */
export interface WatermarkGenerator<T> {
  /** Called for each record, with the record's timestamp in milliseconds since 1970. */
  onEvent(value: T, timestamp: number, output: WatermarkOutput): void;
  /** Called after each batch of records, and five times a second while there are none. */
  onPeriodicEmit(output: WatermarkOutput): void;
}

/**
 * Returns a record's event time in milliseconds since 1970. `recordTimestamp` is the timestamp that the record had so
 * far, if any, such as that of its Kafka message.
 */
type TimestampAssigner<T> = (value: T, recordTimestamp: number | undefined) => number;

/** Keeps the watermark `bound` + 1 ms behind the highest timestamp, so a record exactly `bound` behind is on time. */
class TrailingGenerator implements WatermarkGenerator<unknown> {
  private highest = START_OF_TIME;

  constructor(private readonly bound: number) {}

  onEvent(_value: unknown, timestamp: number): void {
    if (timestamp > this.highest) this.highest = timestamp;
  }

  onPeriodicEmit(output: WatermarkOutput): void {
    output.emitWatermark(this.highest - this.bound - 1);
  }
}

function createSilentGenerator(): WatermarkGenerator<unknown> {
  return { onEvent(): void {}, onPeriodicEmit(): void {} };
}

/**
 * Gives a stream event time, which is the time at which things happened according to the records. A strategy supplies a
 * timestamp for each record, and watermarks. A watermark of `t` says that no more records at or before `t` are
 * expected, and so fires the windows and timers up to `t`.
 *
 * Pass the strategy to `env.fromSource`. Each `with…` method returns a new strategy.
 *
 * @example
 * ```ts
 * type Click = { user: string; at: string };
 *
 * const strategy = WatermarkStrategy.forBoundedOutOfOrderness<Click>('5s')
 *   .withTimestampAssigner((click) => Date.parse(click.at))
 *   .withIdleness('1m');
 * env.fromSource(kafkaSource({ topic: 'clicks', format: json<Click>() }), strategy);
 * ```
 */
export class WatermarkStrategy<T> {
  private constructor(
    /** @internal */ readonly createGenerator: () => WatermarkGenerator<T>,
    /** @internal */ readonly assigner?: TimestampAssigner<T>,
    /** @internal */ readonly idleAfter?: number,
    /** @internal */ readonly futureLimit?: number,
  ) {}

  /**
   * For records that may be out of order by up to `bound`. The watermark is the highest timestamp so far, minus
   * `bound`, minus 1 ms. A window therefore fires once a record has arrived whose timestamp is at least the window's
   * end plus `bound`.
   *
   * A larger bound delays every result, and a smaller one makes more records late.
   *
   * @example
   * ```ts
   * const stream = env.fromSource(
   *   scriptSource([{ value: 'a', timestamp: 5000 }]),
   *   WatermarkStrategy.forBoundedOutOfOrderness('2s'),
   * );
   * for (const event of await collectEvents(stream)) console.log(event);
   * // Prints:
   * // { value: 'a', timestamp: 5000 }
   * // { watermark: 2999 }
   * // { watermark: Infinity }
   * ```
   */
  static forBoundedOutOfOrderness<T>(bound: Duration): WatermarkStrategy<T> {
    const millis = toMillis(bound, 'The bound of forBoundedOutOfOrderness');
    return new WatermarkStrategy<T>(() => new TrailingGenerator(millis));
  }

  /**
   * For timestamps that never go back within a partition. The watermark is the highest timestamp so far, minus 1 ms.
   */
  static forMonotonousTimestamps<T>(): WatermarkStrategy<T> {
    return WatermarkStrategy.forBoundedOutOfOrderness(0);
  }

  /** For watermarks by a rule of your own. `create` is called once for each partition that a task reads. */
  static forGenerator<T>(create: () => WatermarkGenerator<T>): WatermarkStrategy<T> {
    return new WatermarkStrategy(checkFunction(create, 'The argument of forGenerator'));
  }

  /** Emits no watermarks, so event-time windows and timers fire only when bounded input ends. */
  static noWatermarks<T>(): WatermarkStrategy<T> {
    return new WatermarkStrategy<T>(createSilentGenerator);
  }

  /** @internal */
  get makesWatermarks(): boolean {
    return this.createGenerator !== createSilentGenerator;
  }

  /** @internal Whether the strategy sets no timestamps, no watermarks and no idleness, and so needs no operator. */
  get doesNothing(): boolean {
    return !this.makesWatermarks && !this.assigner && this.idleAfter === undefined;
  }

  /**
   * Sets the function that gives each record its timestamp, as a number of milliseconds since 1970. Convert text with
   * `Date.parse`, and multiply seconds by 1,000.
   *
   * Without an assigner, records keep the timestamp that their source gave them. A Kafka source gives that of the
   * message, while files and `fromElements` give none.
   */
  withTimestampAssigner(assigner: TimestampAssigner<T>): WatermarkStrategy<T> {
    checkFunction(assigner, 'The argument of withTimestampAssigner');
    return new WatermarkStrategy(this.createGenerator, assigner, this.idleAfter, this.futureLimit);
  }

  /**
   * Stops a quiet partition from holding back event time. A partition is left out once it has been read to its end and
   * has had no record for `timeout` by the clock. Its next records may then be late.
   *
   * By default one quiet partition keeps all windows from firing. If all partitions are quiet, the last windows stay
   * open even with this setting.
   */
  withIdleness(timeout: Duration): WatermarkStrategy<T> {
    return new WatermarkStrategy(
      this.createGenerator,
      this.assigner,
      toMillis(timeout, 'The timeout of withIdleness', 1),
      this.futureLimit,
    );
  }

  /**
   * Guards against a wrong timestamp far in the future, which would make all later records late. A record that is more
   * than `limit` ahead of the clock is still processed, but does not move the watermark. By default there is no limit.
   */
  withFutureLimit(limit: Duration): WatermarkStrategy<T> {
    const millis = toMillis(limit, 'The argument of withFutureLimit');
    return new WatermarkStrategy(this.createGenerator, this.assigner, this.idleAfter, millis);
  }
}
