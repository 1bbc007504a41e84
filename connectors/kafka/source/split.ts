import { ALWAYS_CAUGHT_UP } from '../../../src/time/idle-guard.js';
import { Milestones } from '../../../src/base/milestones.js';
import { hasCode } from '../../../src/base/errors.js';
import { FirstFailure } from '../../../src/base/first-failure.js';
import { count, show } from '../../../src/base/show.js';
import type { TaskContext } from '../../../src/contracts/context.js';
import type { LogReader, RecordCursor } from '../../../src/contracts/log.js';
import type { SourceOutput } from '../../../src/contracts/source.js';
import { NotYetDecodable } from '../../formats/format.js';
import { timestampOf } from '../exact-timestamp.js';
import type { Bounds } from './positions.js';
import { LEFT_OUT, type RecordDecoder } from './record-decoder.js';

interface SplitSettings {
  readonly task: TaskContext;
  readonly topic: string;
  readonly decoder: RecordDecoder;
  readonly skipsLostInput: boolean;
  /** Called when the topic turns out to be deleted. Without this function, a deleted topic stops the job. */
  readonly onDeleted?: () => void;
}

/** Reads one partition for one task: it takes runs of fetched records, decodes them and emits them. */
export class Split {
  readonly topic: string;
  readonly partition: number;
  reader: LogReader;
  /** The run of records that was taken from `reader` and has not been fully emitted yet. */
  run: RecordCursor | undefined;
  /**
   * If a poll needs clearance, a run is emitted only if it ends at or before this offset. SubscribedReader raises the
   * offset after it has checked for new partitions, and explains why.
   */
  clearedUpTo = 0;
  private end: number;
  /** The timestamp to start from, until a record has reached it. See Bounds. */
  private seeking: number | null;
  /** While `run` is set, the offset of the first record that has not been emitted. */
  private resumeAt = 0;
  /** Whether `run` has stopped at a record whose decoder must first fetch something, such as the record's schema. */
  private awaitingSchema = false;
  /** Whether polls must wait for background work, such as fetching a schema or skipping lost input. */
  private waiting = false;
  private closed = false;
  /** Where the partition ended at the clock times when that was looked up. */
  readonly pastEnds = new Milestones();
  private readonly failure = new FirstFailure();

  constructor(
    readonly number: number,
    [partition, offset, end, seeking]: Bounds,
    private readonly settings: SplitSettings,
  ) {
    this.topic = settings.topic;
    this.partition = partition;
    this.end = end;
    this.seeking = seeking;
    this.reader = this.readFrom(offset);
  }

  get position(): number {
    return Math.min(this.run ? this.resumeAt : this.reader.position, this.end);
  }

  /** The latest clock time up to which the partition is known to be read. See idle-guard.ts. */
  get caughtUpAt(): number {
    return this.ended ? ALWAYS_CAUGHT_UP : this.pastEnds.reachedAt(this.position);
  }

  get ended(): boolean {
    return this.position >= this.end;
  }

  get behind(): boolean {
    return this.awaitingSchema || !this.reader.caughtUp;
  }

  /** Whether a run has been taken that reaches beyond `clearedUpTo`. */
  get awaitsClearance(): boolean {
    return this.run !== undefined && !this.awaitingSchema && this.reader.position > this.clearedUpTo;
  }

  bounds(): Bounds {
    return [this.partition, this.position, this.end, this.seeking];
  }

  /** Emits at most one run of records. Returns whether the position has moved. */
  poll(out: SourceOutput<unknown>, needsClearance: boolean): boolean {
    this.failure.throwIfSet();
    if (this.waiting) return false;
    const before = this.position;
    if (!this.run) {
      this.resumeAt = before;
      this.run = this.take();
    }
    if (this.run && !(needsClearance && this.awaitsClearance)) this.emit(this.run, out);
    return this.position !== before;
  }

  /** Stops reading. The split counts as ended from now on. */
  abandon(): void {
    this.end = this.position;
    this.close();
  }

  close(): void {
    this.closed = true;
    this.reader.close();
  }

  private emit(records: RecordCursor, out: SourceOutput<unknown>): void {
    const { partition, end } = this;
    const { decoder } = this.settings;
    let more = this.awaitingSchema || records.next();
    this.awaitingSchema = false;
    for (; more && records.offset < end; more = records.next()) {
      if (this.seeking !== null) {
        if (records.timestamp < this.seeking) continue;
        this.seeking = null;
      }
      let value: unknown;
      try {
        value = decoder.read(records, partition);
      } catch (error) {
        if (!(error instanceof NotYetDecodable)) throw error;
        this.awaitingSchema = true;
        this.resumeAt = records.offset;
        return this.waitFor(error.ready);
      }
      if (value !== LEFT_OUT) out.record(value, timestampOf(records));
    }
    if (decoder.copies) records.release();
    this.run = undefined;
  }

  private take(): RecordCursor | undefined {
    try {
      return this.reader.take();
    } catch (error) {
      if (hasCode(error, 'INPUT_LOST') && this.settings.skipsLostInput) this.waitFor(this.skipLost(error));
      else if (hasCode(error, 'TOPIC_MISSING') && this.settings.onDeleted) this.waitFor(this.confirmDeleted(error));
      else throw error;
      return undefined;
    }
  }

  /** Continues at the partition's earliest offset, after Kafka has removed records that were not read yet. */
  private async skipLost(lost: Error): Promise<void> {
    const { topic, partition, position } = this;
    const { log, logger, jobName } = this.settings.task;
    const earliest = (await log.offsets(topic, 'earliest'))[partition] ?? 0;
    // The position is not before the partition's start, so it is beyond its end. The topic must have been recreated,
    // and there is no way to know where to continue in the new one.
    if (earliest <= position) throw lost;
    if (this.closed) return;
    logger.warn(
      `Job ${show(jobName)} skips ${count(Math.min(earliest, this.end) - position, 'offset')} of topic ${topic}, ` +
        `partition ${partition}, from offset ${position} on: they were removed unread.`,
    );
    this.reader.close();
    this.reader = this.readFrom(earliest);
  }

  private async confirmDeleted(missing: Error): Promise<void> {
    if (await this.settings.task.log.describeTopic(this.topic)) throw missing;
    if (!this.closed) this.settings.onDeleted?.();
  }

  private waitFor(work: Promise<void>): void {
    this.waiting = true;
    void work.catch(this.failure.set).then(() => {
      this.waiting = false;
      this.settings.task.wake();
    });
  }

  private readFrom(offset: number): LogReader {
    const { log, wake } = this.settings.task;
    return log.read({ topic: this.topic, partition: this.partition }, offset, wake);
  }
}
