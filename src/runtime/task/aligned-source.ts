import { Milestones } from '../../base/milestones.js';
import type { Operator } from '../../contracts/operator.js';
import type { Splits } from '../../contracts/source.js';
import { type AlignmentBoard, HOLDS_NOTHING, type Seat } from '../event-time/alignment-board.js';
import type { Input } from './inputs.js';

/**
 * A task may read this many records of a source beyond the limit before it pauses. Without that, a replay of sparse
 * records would pause after every batch, and live records would wait whenever another task restarts.
 */
const RECORDS_BEYOND = 5000;
/** The same where other workers take part. It covers the time that their progress needs to become known. */
const RECORDS_BEYOND_ACROSS_WORKERS = 25_000;
/** A source that is made to wait says this often, in milliseconds, that it is still there. */
const BEAT_EVERY = 1000;

/** The one split of a source whose watermark is not kept split by split. */
const WHOLE = 0;

/** How many of one split's records lie beyond the limit. */
class SplitLead {
  private read = 0;
  /** How many had been read when the split's watermark was last within the limit. */
  private readWithin = 0;
  private readonly readByWatermark = new Milestones();

  addBatch(records: number, watermark: number): void {
    this.readByWatermark.add(watermark, (this.read += records));
  }

  beyond(limit: number): number {
    this.readWithin = Math.max(this.readWithin, this.readByWatermark.reachedAt(limit));
    return this.read - this.readWithin;
  }
}

/** Pauses those splits of a task's source that are too far ahead in event time. See time/alignment.ts. */
export class AlignedSource {
  /** Since when all that the source could read has been paused, if it has. */
  pausedSince: number | undefined;
  /** Milliseconds until `update` should be called again, even if nothing wakes the task. */
  untilDue = Infinity;
  private readonly leads = new Map<number, SplitLead>();
  private readonly pausedSplits = new Set<number>();
  private readonly splits: Splits | undefined;
  private recordsSeen = 0;
  private beatAt = 0;

  constructor(
    private readonly board: AlignmentBoard,
    private readonly seat: Seat,
    private readonly input: Input,
    /** The operator that makes the source's watermarks, if the source does not bring its own. */
    private readonly generator: Operator | undefined,
    private readonly wake: () => void,
  ) {
    this.splits = seat.input.generator?.origin && input.reader.splits;
    if (this.splits) input.isSplitPaused = (split): boolean => this.pausedSplits.has(split);
  }

  /** Called before each poll. `blocked` says that the task may not read its sources just now for another reason. */
  update(blocked: boolean): void {
    const { board, seat, input } = this;
    if (input.ended) return this.end();
    const hasRead = this.countBatch();
    const behind = (this.splits?.all ?? [WHOLE]).filter((split) => this.isBehind(split));
    const hold = behind.reduce((lowest, split) => Math.min(lowest, this.watermarkOf(split)), HOLDS_NOTHING);
    const now = performance.now();
    const beats = (blocked || this.pausedSince !== undefined) && now - this.beatAt >= BEAT_EVERY;
    if (beats) this.beatAt = now;
    board.report(seat, hold, seat.beat + Number(beats));

    const spread = board.isSpread(seat);
    const allowance = (spread ? RECORDS_BEYOND_ACROSS_WORKERS : RECORDS_BEYOND) / (this.splits?.all.length || 1);
    const mostBeyond = this.pauseBeyond(board.limitOf(seat.group), allowance);
    const paused = behind.filter((split) => this.pausedSplits.has(split));
    const watermark = paused.reduce((lowest, split) => Math.min(lowest, this.watermarkOf(split)), Infinity);
    seat.paused = paused.length > 0 ? { watermark, wake: this.wake } : undefined;
    this.pausedSince = paused.length > 0 && paused.length === behind.length ? (this.pausedSince ?? now) : undefined;
    input.paused = !this.splits && paused.length > 0;

    const untilLook = spread && (hasRead || seat.paused) ? board.look(seat, mostBeyond >= allowance / 2) : Infinity;
    this.untilDue = seat.paused ? untilLook : Infinity;
  }

  /** Frees the other sources of the group for good. */
  end(): void {
    this.seat.paused = this.pausedSince = undefined;
    this.untilDue = Infinity;
    this.board.report(this.seat, HOLDS_NOTHING, this.seat.beat, true);
  }

  /** Notes the batch that the last poll emitted, now that its watermark is known. Returns whether there was one. */
  private countBatch(): boolean {
    const records = this.input.recordsRead - this.recordsSeen;
    if (records === 0) return false;
    this.recordsSeen += records;
    const split = this.splits?.current ?? WHOLE;
    if (!this.leads.has(split)) this.leads.set(split, new SplitLead());
    this.leads.get(split)!.addBatch(records, this.watermarkOf(split));
    return true;
  }

  /** Decides which splits are paused, and returns the most records that any split has read beyond the limit. */
  private pauseBeyond(limit: number, allowance: number): number {
    let most = 0;
    this.pausedSplits.clear();
    for (const [split, lead] of this.leads) {
      const beyond = lead.beyond(limit);
      if (beyond >= allowance && this.watermarkOf(split) > limit) this.pausedSplits.add(split);
      most = Math.max(most, beyond);
    }
    return most;
  }

  private isBehind(split: number): boolean {
    if (this.splits) return this.splits.status(split) === 'behind';
    const { reader, lastPollProgressed } = this.input;
    return reader.behind ?? (lastPollProgressed || Boolean(reader.hasEventsReady));
  }

  private watermarkOf(split: number): number {
    return this.generator ? this.generator.watermarkOf!(split) : this.input.watermark;
  }
}
