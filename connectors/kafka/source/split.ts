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

interface SplitSetting {
  readonly task: TaskContext;
  readonly topic: string;
  readonly decoder: RecordDecoder;
  readonly skipsLostInput: boolean;
  /** Set if a topic that is deleted is to be given up, and not to stop the job. */
  readonly onDeleted?: () => void;
}

/** One partition, as one task reads it. */
export class Split {
  readonly topic: string;
  readonly partition: number;
  reader: LogReader;
  /** Taken from the reader, and not yet emitted to its end. */
  run: RecordCursor | undefined;
  /** In a guarded poll, only a run that ends by this offset is emitted. */
  cleared = 0;
  private end: number;
  private seeking: number | null;
  /** While there is a run: the offset to go on from. */
  private resumeAt = 0;
  /** Whether the run stands on a record that could not be decoded yet. */
  private standing = false;
  private waiting = false;
  private closed = false;
  private readonly failure = new FirstFailure();

  constructor(
    readonly number: number,
    [partition, offset, end, seeking]: Bounds,
    private readonly setting: SplitSetting,
  ) {
    this.topic = setting.topic;
    this.partition = partition;
    this.end = end;
    this.seeking = seeking;
    this.reader = this.readFrom(offset);
  }

  get position(): number {
    return Math.min(this.run ? this.resumeAt : this.reader.position, this.end);
  }

  get ended(): boolean {
    return this.position >= this.end;
  }

  get behind(): boolean {
    return this.standing || !this.reader.caughtUp;
  }

  get awaitsClearance(): boolean {
    return this.run !== undefined && !this.standing && this.reader.position > this.cleared;
  }

  bounds(): Bounds {
    return [this.partition, this.position, this.end, this.seeking];
  }

  /** Emits one run at most. Returns whether the position has moved. */
  poll(out: SourceOutput<unknown>, guarded: boolean): boolean {
    this.failure.throwIfSet();
    if (this.waiting) return false;
    const before = this.position;
    if (!this.run) {
      this.resumeAt = before;
      this.run = this.take();
    }
    if (this.run && !(guarded && this.awaitsClearance)) this.emit(this.run, out);
    return this.position !== before;
  }

  /** It counts as ended from now on. */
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
    const { decoder } = this.setting;
    let more = this.standing || records.next();
    this.standing = false;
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
        this.standing = true;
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
      if (hasCode(error, 'INPUT_LOST') && this.setting.skipsLostInput) this.waitFor(this.skipLost(error));
      else if (hasCode(error, 'TOPIC_MISSING') && this.setting.onDeleted) this.waitFor(this.confirmDeleted(error));
      else throw error;
      return undefined;
    }
  }

  private async skipLost(lost: Error): Promise<void> {
    const { topic, partition, position } = this;
    const { log, logger, jobName } = this.setting.task;
    const earliest = (await log.offsets(topic, 'earliest'))[partition] ?? 0;
    // A position beyond the end means another topic of the same name, and nothing tells where to go on in that.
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
    if (await this.setting.task.log.describeTopic(this.topic)) throw missing;
    if (!this.closed) this.setting.onDeleted?.();
  }

  private waitFor(work: Promise<void>): void {
    this.waiting = true;
    void work.catch(this.failure.set).then(() => {
      this.waiting = false;
      this.setting.task.wake();
    });
  }

  private readFrom(offset: number): LogReader {
    const { log, wake } = this.setting.task;
    return log.read({ topic: this.topic, partition: this.partition }, offset, wake);
  }
}
