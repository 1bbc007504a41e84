import { synchronous } from '../../base/synchronous.js';
import type { Operator, OperatorContext } from '../../contracts/operator.js';
import type { Holdback, Splits } from '../../contracts/source.js';
import type { IdleGuard, LeftOut } from '../../time/idle-guard.js';
import { checkTimestamp, checkWatermark, END_OF_TIME, NO_TIMESTAMP, START_OF_TIME } from '../../time/timestamps.js';
import type { WatermarkGenerator, WatermarkOutput, WatermarkStrategy } from '../../time/watermark-strategy.js';
import { checkFormat } from '../../values/serialization.js';

import { FutureGuard } from './future-guard.js';
import { UnitWatch } from './unit-watch.js';

const FORMAT = 1;
type Snapshot = [format: number, splits: [split: number, watermark: number][], emitted: number];

/** Takes the place of the source's splits if the source has none, or if records cannot be traced to their split. */
const ONE_SPLIT: Splits = { all: [0], current: 0, status: () => 'caught-up', prefer(): void {} };

/** The watermark generator of one split, and the watermark and idleness that it has reported. */
class SplitWatermark<T> implements WatermarkOutput {
  idle = false;
  /** Whether a record has arrived since the last check for idleness. */
  active = false;
  /** The clock time at which the split last had a record or a backlog. */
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
 * Assigns timestamps to records and generates watermarks. Each of the source's partitions has its own generator,
 * because a backlog is read in long runs from one partition at a time. A shared generator would let one partition's
 * timestamps make the records of the others late.
 *
 * The output watermark is the lowest among the partitions that are waited for, or the highest of all if there are none:
 * - A partition with a backlog is always waited for.
 * - A partition that has been read to its end is waited for only if `waitForAll` is set, and only until it becomes
 *   idle.
 *
 * `waitForAll` is set if the strategy was passed to the source, and not if it was added later with
 * `assignTimestampsAndWatermarks`. Flink makes the same distinction.
 */
export class AssignWatermarks<T> implements Operator<T> {
  private readonly splits: Splits;
  private readonly times = new Map<number, SplitWatermark<T>>();
  private current: SplitWatermark<T> | undefined;
  /** Whether a generator has reported a new watermark or idleness since the last `combine`. */
  private changed = false;
  private outputIdle = false;
  private emitted = START_OF_TIME;
  /** The watermark that had been emitted before the restart. The output never goes below it. */
  private readonly floor: number;
  private readonly future: FutureGuard;
  private readonly units: UnitWatch;
  /** Set if the source can show that an idle split really has no records. */
  private readonly guard: IdleGuard | undefined;
  private readonly describeCurrent = (): string | undefined => this.describe(this.splits.current);
  private readonly restored: ReadonlyMap<number, number>;
  private trackedSplits: readonly number[] = [];
  /** The split that the output watermark is waiting for, if any. */
  private limitingSplit: SplitWatermark<T> | undefined;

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
    this.units = new UnitWatch(context, `${context.label}: a record has the timestamp`, 'withTimestampAssigner');
    this.splits = context.origin?.splits ?? ONE_SPLIT;
    this.guard = this.splits.caughtUpAt && context.catchUp.newGuard();
    this.trackNewSplits();
  }

  record(value: T, previous: number): void {
    const { assigner } = this.strategy;
    const timestamp = assigner
      ? checkTimestamp(
          synchronous(assigner(value, previous === NO_TIMESTAMP ? undefined : previous), 'The timestamp assigner'),
          'The timestamp assigner returned',
        )
      : previous;
    if (timestamp < this.units.from || timestamp > this.units.to) this.units.check(timestamp);
    const split = this.splits.current;
    const time = this.current?.split === split ? this.current : this.switchTo(split);
    time.active = true;
    time.idle = false;
    if (this.outputIdle) this.setIdle(false);
    // The generator must see the record first, because the next operator may modify it. Any watermark that the
    // generator reports is still emitted after the record.
    if (timestamp <= this.future.horizon || this.future.admits(timestamp, this.describeCurrent))
      synchronous(time.generator.onEvent(value, timestamp, time), 'The watermark generator');
    this.context.out.record(value, timestamp);
    if (this.changed) this.combine();
  }

  endOfBatch(): void {
    const now = this.context.clock.now();
    this.trackNewSplits();
    for (const time of this.times.values()) {
      synchronous(time.generator.onPeriodicEmit(time), 'The watermark generator');
      if (time.quietSince === undefined || time.active || this.hasUnread(time.split)) time.quietSince = now;
      else if (now - time.quietSince > (this.strategy.idleAfter ?? Infinity)) time.idle = true;
      time.active = false;
    }
    this.combine();
  }

  /** This operator's watermarks replace those of its input. Only the final one, END_OF_TIME, is passed on. */
  watermark(watermark: number): void {
    if (watermark === END_OF_TIME) this.advance(watermark);
  }

  idle(idle: boolean): void {
    if (idle) for (const time of this.times.values()) time.idle = true;
  }

  caughtUp(time: number): void {
    // A watermark that was waiting for this must go first, because later stages take the time as covering it.
    this.combine();
    if (!this.guard) return this.context.out.caughtUp(time);
    this.guard.queueCatchUp(time);
    this.passCatchUpOn();
  }

  checkpoint(): Snapshot {
    const watermarks = Array.from(this.times.values(), (time): [number, number] => [time.split, time.watermark]);
    return [FORMAT, watermarks, Math.max(this.floor, this.emitted)];
  }

  watermarkOf(split: number): number {
    return this.times.get(split)?.watermark ?? START_OF_TIME;
  }

  holdback(): Holdback | undefined {
    const { limitingSplit, splits } = this;
    if (!limitingSplit) return undefined;
    const now = this.context.clock.now();
    return {
      what: this.describe(limitingSplit.split),
      split: limitingSplit.split,
      watermark: limitingSplit.watermark,
      behind: splits.status(limitingSplit.split) === 'behind',
      quietFor: now - (limitingSplit.quietSince ?? now),
      idleAfter: this.strategy.idleAfter,
    };
  }

  /** A split is not quiet while its records wait for the task, however long the task is busy with something else. */
  private hasUnread(split: number): boolean {
    if (this.splits === ONE_SPLIT) return this.context.origin?.hasUnread() ?? false;
    return this.splits.status(split) === 'behind';
  }

  private describe(split: number): string | undefined {
    return this.splits === ONE_SPLIT ? undefined : (this.splits.describe?.(split) ?? `partition ${split}`);
  }

  /** Creates a generator for each split that has none. A new split holds the watermark back until it has caught up. */
  private trackNewSplits(): void {
    if (this.trackedSplits === this.splits.all) return;
    this.trackedSplits = this.splits.all;
    for (const split of this.trackedSplits) {
      if (this.times.has(split)) continue;
      const watermark = this.restored.get(split) ?? START_OF_TIME;
      const generator = synchronous(this.strategy.createGenerator());
      this.times.set(split, new SplitWatermark(split, generator, watermark, () => (this.changed = true)));
    }
  }

  private switchTo(split: number): SplitWatermark<T> {
    this.trackNewSplits();
    return (this.current = this.times.get(split)!);
  }

  /** Computes the output watermark and idleness from those of the splits, and emits them if they have changed. */
  private combine(): void {
    this.changed = false;
    if (this.emitted === END_OF_TIME || this.context.carrying()) return;
    let slowest: SplitWatermark<T> | undefined;
    let slowestBehind: SplitWatermark<T> | undefined;
    let highest = START_OF_TIME;
    let idle = true;
    let leftOut: LeftOut[] | undefined;
    for (const time of this.times.values()) {
      const status = this.splits.status(time.split);
      highest = Math.max(highest, time.watermark);
      if (status === 'ended') continue;
      if (time.idle && status !== 'behind') {
        // The status is that of the last fetch, which may be long ago if the broker or this process has stalled.
        if (this.guard)
          (leftOut ??= []).push({ watermark: time.watermark, caughtUpAt: this.splits.caughtUpAt!(time.split) });
        continue;
      }
      idle = false;
      if (status === 'behind' && !(slowestBehind && slowestBehind.watermark <= time.watermark)) slowestBehind = time;
      if (!(slowest && slowest.watermark <= time.watermark)) slowest = time;
    }
    if (slowestBehind) this.splits.prefer(slowestBehind.split);
    if (!idle) this.setIdle(false);
    this.limitingSplit = this.waitForAll ? slowest : slowestBehind;
    const wanted = this.limitingSplit?.watermark ?? highest;
    const allowed = this.guard?.allow(wanted, wanted > this.emitted ? leftOut : undefined) ?? wanted;
    this.advance(Math.max(this.floor, allowed));
    if (idle) this.setIdle(true);
    this.passCatchUpOn();
  }

  private passCatchUpOn(): void {
    const time = this.guard?.takeCatchUp(this.emitted);
    if (time !== undefined) this.context.out.caughtUp(time);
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

/**
 * Merges the old tasks' snapshots when the job is rescaled. Every new task gets the watermarks of all partitions, since
 * it may read any of them, and the lowest watermark that an old task had emitted.
 */
export function mergeWatermarks(states: readonly unknown[]): Snapshot {
  const snapshots = states.map((state) => (state ?? [FORMAT, [], START_OF_TIME]) as Snapshot);
  const splits = new Map<number, number>();
  for (const [split, watermark] of snapshots.flatMap(([, own]) => own))
    splits.set(split, Math.min(watermark, splits.get(split) ?? watermark));
  return [FORMAT, [...splits], Math.min(...snapshots.map(([, , emitted]) => emitted))];
}
