import { synchronous } from '../../base/synchronous.js';
import type { Operator, OperatorContext } from '../../contracts/operator.js';
import type { Holdback, Splits } from '../../contracts/source.js';
import { checkTimestamp, checkWatermark, END_OF_TIME, NO_TIMESTAMP, START_OF_TIME } from '../../time/timestamps.js';
import type { WatermarkGenerator, WatermarkOutput, WatermarkStrategy } from '../../time/watermark-strategy.js';
import { checkFormat } from '../../values/serialization.js';

import { FutureGuard } from './future-guard.js';

const FORMAT = 1;
type Snapshot = [format: number, splits: [split: number, watermark: number][], emitted: number];

/** Stands in where the records come from no source with partitions. */
const ONE_SPLIT: Splits = { all: [0], current: 0, status: () => 'caught-up', prefer(): void {} };

class SplitTime<T> implements WatermarkOutput {
  idle = false;
  /** Whether a record came since the last check for idleness. */
  active = false;
  quietSince: number | undefined;

  constructor(
    readonly split: number,
    readonly generator: WatermarkGenerator<T>,
    public watermark: number,
    private readonly changed: () => void,
  ) {}

  emitWatermark(watermark: number): void {
    if (checkWatermark(watermark) <= this.watermark) return;
    this.watermark = watermark;
    this.idle = false;
    this.changed();
  }

  markIdle(): void {
    this.idle = true;
    this.changed();
  }
}

/**
 * Stamps records and makes watermarks, with a generator for each of the source's partitions, because a backlog is read
 * one stretch of a partition at a time.
 *
 * A partition with a backlog always holds time back. One that is read to its end does so only with `waitForAll`, until
 * it is idle: that is Flink's rule for a strategy given to the source, and without it this is its rule for one given later.
 */
export class AssignWatermarks<T> implements Operator<T> {
  private readonly splits: Splits;
  private readonly times = new Map<number, SplitTime<T>>();
  private current: SplitTime<T> | undefined;
  private changed = false;
  private outputIdle = false;
  private emitted = START_OF_TIME;
  private readonly floor: number;
  private readonly future: FutureGuard;
  private readonly describeCurrent = (): string | undefined => this.describe(this.splits.current);
  private readonly restored: ReadonlyMap<number, number>;
  private known: readonly number[] = [];
  private holding: SplitTime<T> | undefined;

  constructor(
    private readonly context: OperatorContext<T>,
    private readonly strategy: WatermarkStrategy<T>,
    private readonly waitForAll: boolean,
  ) {
    const [format, watermarks, emitted] = (context.restored ?? [FORMAT, [], START_OF_TIME]) as Snapshot;
    checkFormat(format, FORMAT, 'The stored watermark');
    this.restored = new Map(watermarks);
    this.floor = emitted;
    this.future = new FutureGuard(context, strategy.makesWatermarks ? strategy.futureLimit : Infinity);
    this.splits = context.origin?.splits ?? ONE_SPLIT;
    this.followSplits();
  }

  record(value: T, previous: number): void {
    const { assigner } = this.strategy;
    const timestamp = assigner
      ? checkTimestamp(
          synchronous(assigner(value, previous === NO_TIMESTAMP ? undefined : previous), 'The timestamp assigner'),
          'The timestamp assigner returned',
        )
      : previous;
    const split = this.splits.current;
    const time = this.current?.split === split ? this.current : this.switchTo(split);
    time.active = true;
    time.idle = false;
    if (this.outputIdle) this.setIdle(false);
    // The generator looks first, as the next operator may change the record. Its watermark still follows the record.
    if (timestamp <= this.future.horizon || this.future.admits(timestamp, this.describeCurrent))
      synchronous(time.generator.onEvent(value, timestamp, time), 'The watermark generator');
    this.context.out.record(value, timestamp);
    if (this.changed) this.combine();
  }

  endOfBatch(): void {
    const now = this.context.clock.now();
    this.followSplits();
    for (const time of this.times.values()) {
      synchronous(time.generator.onPeriodicEmit(time), 'The watermark generator');
      if (time.quietSince === undefined || time.active || this.splits.status(time.split) === 'behind')
        time.quietSince = now;
      else if (now - time.quietSince > (this.strategy.idleAfter ?? Infinity)) time.idle = true;
      time.active = false;
    }
    this.combine();
  }

  /** Its own watermarks replace those of its input, except the last. */
  watermark(watermark: number): void {
    if (watermark === END_OF_TIME) this.advance(watermark);
  }

  idle(idle: boolean): void {
    if (idle) for (const time of this.times.values()) time.idle = true;
  }

  checkpoint(): Snapshot {
    const watermarks = Array.from(this.times.values(), (time): [number, number] => [time.split, time.watermark]);
    return [FORMAT, watermarks, Math.max(this.floor, this.emitted)];
  }

  holdback(): Holdback | undefined {
    const { holding, splits } = this;
    if (!holding) return undefined;
    const now = this.context.clock.now();
    return {
      what: this.describe(holding.split),
      watermark: holding.watermark,
      behind: splits.status(holding.split) === 'behind',
      quietFor: now - (holding.quietSince ?? now),
      idleAfter: this.strategy.idleAfter,
    };
  }

  private describe(split: number): string | undefined {
    return this.splits === ONE_SPLIT ? undefined : (this.splits.describe?.(split) ?? `partition ${split}`);
  }

  /** A split that is new holds time where it is, until its own records have caught up. */
  private followSplits(): void {
    if (this.known === this.splits.all) return;
    this.known = this.splits.all;
    for (const split of this.known) {
      if (this.times.has(split)) continue;
      const watermark = this.restored.get(split) ?? START_OF_TIME;
      const generator = synchronous(this.strategy.createGenerator());
      this.times.set(split, new SplitTime(split, generator, watermark, () => (this.changed = true)));
    }
  }

  private switchTo(split: number): SplitTime<T> {
    this.followSplits();
    return (this.current = this.times.get(split)!);
  }

  private combine(): void {
    this.changed = false;
    if (this.emitted === END_OF_TIME || this.context.carrying()) return;
    let slowest: SplitTime<T> | undefined;
    let slowestBehind: SplitTime<T> | undefined;
    let highest = START_OF_TIME;
    let idle = true;
    for (const time of this.times.values()) {
      const status = this.splits.status(time.split);
      highest = Math.max(highest, time.watermark);
      if (status === 'ended' || (time.idle && status !== 'behind')) continue;
      idle = false;
      if (status === 'behind' && !(slowestBehind && slowestBehind.watermark <= time.watermark)) slowestBehind = time;
      if (!(slowest && slowest.watermark <= time.watermark)) slowest = time;
    }
    if (slowestBehind) this.splits.prefer(slowestBehind.split);
    if (!idle) this.setIdle(false);
    this.holding = this.waitForAll ? slowest : slowestBehind;
    this.advance(Math.max(this.floor, this.holding?.watermark ?? highest));
    if (idle) this.setIdle(true);
  }

  private advance(watermark: number): void {
    if (watermark <= this.emitted) return;
    this.emitted = watermark;
    this.context.out.watermark(watermark);
  }

  private setIdle(idle: boolean): void {
    if (idle === this.outputIdle) return;
    this.outputIdle = idle;
    this.context.out.idle(idle);
  }
}

/** Every new task gets all partitions' watermarks, and the lowest of what was emitted. */
export function mergeWatermarks(states: readonly unknown[]): Snapshot {
  const snapshots = states.map((state) => (state ?? [FORMAT, [], START_OF_TIME]) as Snapshot);
  const splits = new Map<number, number>();
  for (const [split, watermark] of snapshots.flatMap(([, own]) => own))
    splits.set(split, Math.min(watermark, splits.get(split) ?? watermark));
  return [FORMAT, [...splits], Math.min(...snapshots.map(([, , emitted]) => emitted))];
}
