import { checkFunction } from '../base/arguments.js';
import { type Duration, toMillis } from '../base/duration.js';
import { START_OF_TIME } from './timestamps.js';

export interface WatermarkOutput {
  /** Promises that no record at or before this time is still to come. A watermark that does not rise is ignored. */
  emitWatermark(watermark: number): void;
  /** Stops this input from holding time back, until its next record or watermark. */
  markIdle(): void;
}

/** Watches the records of one partition. Its own fields are not checkpointed; its last watermark is. */
export interface WatermarkGenerator<T> {
  onEvent(value: T, timestamp: number, output: WatermarkOutput): void;
  /** Called after each batch of records, and five times a second while there are none. */
  onPeriodicEmit(output: WatermarkOutput): void;
}

/** Gives a record's event time. `recordTimestamp` is the one that it has so far, such as Kafka's. */
type TimestampAssigner<T> = (value: T, recordTimestamp: number | undefined) => number;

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

/** Says where a stream's event time comes from, and how far out of order its records may be. */
export class WatermarkStrategy<T> {
  private constructor(
    /** @internal */ readonly createGenerator: () => WatermarkGenerator<T>,
    /** @internal */ readonly assigner?: TimestampAssigner<T>,
    /** @internal */ readonly idleAfter?: number,
    /** @internal */ readonly futureLimit?: number,
  ) {}

  /** For records that are at most `bound` behind the newest one before them. */
  static forBoundedOutOfOrderness<T>(bound: Duration): WatermarkStrategy<T> {
    const millis = toMillis(bound, 'The bound of forBoundedOutOfOrderness');
    return new WatermarkStrategy<T>(() => new TrailingGenerator(millis));
  }

  /** For timestamps that never fall. */
  static forMonotonousTimestamps<T>(): WatermarkStrategy<T> {
    return WatermarkStrategy.forBoundedOutOfOrderness(0);
  }

  /** `create` is called once for each partition that a task reads. */
  static forGenerator<T>(create: () => WatermarkGenerator<T>): WatermarkStrategy<T> {
    return new WatermarkStrategy(checkFunction(create, 'The argument of forGenerator'));
  }

  /** Event time then moves only at the end of bounded input. */
  static noWatermarks<T>(): WatermarkStrategy<T> {
    return new WatermarkStrategy<T>(createSilentGenerator);
  }

  /** @internal */
  get makesWatermarks(): boolean {
    return this.createGenerator !== createSilentGenerator;
  }

  /** @internal Whether it neither stamps records nor says anything about time. */
  get doesNothing(): boolean {
    return !this.makesWatermarks && !this.assigner && this.idleAfter === undefined;
  }

  withTimestampAssigner(assigner: TimestampAssigner<T>): WatermarkStrategy<T> {
    checkFunction(assigner, 'The argument of withTimestampAssigner');
    return new WatermarkStrategy(this.createGenerator, assigner, this.idleAfter, this.futureLimit);
  }

  /** A partition that is read to its end and brings no record for this long stops holding time back. */
  withIdleness(timeout: Duration): WatermarkStrategy<T> {
    return new WatermarkStrategy(
      this.createGenerator,
      this.assigner,
      toMillis(timeout, 'The timeout of withIdleness', 1),
      this.futureLimit,
    );
  }

  /** A record stamped more than this far ahead of the clock is still processed, but does not move the watermark. */
  withFutureLimit(limit: Duration): WatermarkStrategy<T> {
    const millis = toMillis(limit, 'The argument of withFutureLimit');
    return new WatermarkStrategy(this.createGenerator, this.assigner, this.idleAfter, millis);
  }
}
