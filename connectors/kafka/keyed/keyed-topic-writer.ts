import { openBadRecords, type RejectRecord } from '../../../src/contracts/bad-records.js';
import type { Appender, Payload, SealedTransaction } from '../../../src/contracts/log.js';
import type { Operator, OperatorContext } from '../../../src/contracts/operator.js';
import { groupOfHash } from '../../../src/keys/key-groups.js';
import type { KeyLayout } from '../../../src/keys/layout.js';
import { messageKeyOf } from '../../../src/keys/partitioners.js';
import { ALWAYS_CAUGHT_UP } from '../../../src/time/idle-guard.js';
import { END_OF_TIME } from '../../../src/time/timestamps.js';
import type { Format } from '../../formats/format.js';
import { timestampHeaders } from '../exact-timestamp.js';
import { unwritable, type WriteOptions } from '../sink/write-options.js';
import { appendersOf, encoderOf } from '../topics.js';
import { encodeMark, type Mark, progressOf, storedLayoutOf } from './progress-format.js';

/**
 * A writer that has been idle renews its catch-up time this often, in milliseconds. Its readers are other jobs, which
 * cannot ask for one. It goes on after it has woken, since readers leave it out until its watermark has reached theirs.
 */
const RENEW_IDLENESS_EVERY = 1000;

/**
 * The operator of keyedTopicSink. It writes each record to the partition of its key group. When the task's watermark,
 * idleness or end has changed, it adds a mark to the progress topic in the same transaction.
 */
export class KeyedTopicWriter<T> implements Operator<T> {
  private readonly encode: (value: T) => string | Uint8Array;
  private appenders: Appender[] = [];
  private byGroup: Appender[] = [];
  private progress!: Appender;
  private reject!: RejectRecord;
  /** For each partition, an offset that lies beyond every record that this writer has committed there. */
  private offsets: number[] = [];
  private time: Pick<Mark, 'watermark' | 'idle' | 'ended' | 'caughtUpAt'> = {
    watermark: null,
    idle: false,
    ended: false,
    caughtUpAt: null,
  };
  /** The period of RENEW_IDLENESS_EVERY in which the writer last asked for a catch-up time. */
  private renewedIn = NaN;
  private hasBeenIdle = false;
  /**
   * Whether `time` has changed since the last mark. Starts as true, so that the first checkpoint announces the writer.
   */
  private markDue = true;
  /** Whether a record was written since the last checkpoint. */
  private wroteRecords = false;

  constructor(
    private readonly context: OperatorContext<never>,
    private readonly layout: KeyLayout,
    private readonly options: WriteOptions & { readonly format: Format<T> },
    private readonly watches: { retention(timestamp: number): void; partitions(): void },
  ) {
    this.encode = encoderOf(options.format);
  }

  async open(): Promise<void> {
    const { writer, log } = this.context;
    const { topic, partitions, keyGroups } = this.layout;
    this.reject = await openBadRecords(this.context, this.options, 'keyedTopicSink');
    // The task's previous owner is fenced by now, so the end offsets cover all that it wrote before a restart.
    [this.appenders, this.progress, this.offsets] = await Promise.all([
      appendersOf(writer, topic, partitions, this.options.compression),
      writer.appender(progressOf(topic)),
      log.offsets(topic, 'end'),
    ]);
    this.byGroup = Array.from({ length: keyGroups }, (_, group) => this.appenders[this.layout.partitionOf(group)]!);
  }

  record(record: T, timestamp: number): void {
    const { select, type } = this.context.key!;
    let text: string | undefined;
    let value: Payload | undefined;
    try {
      const key = select(record);
      const appender = this.byGroup[groupOfHash(type.hash(key), this.byGroup.length)]!;
      text = messageKeyOf(key, type);
      value = this.encode(record);
      if (timestamp >= 0 && timestamp !== END_OF_TIME) {
        this.watches.retention(timestamp);
        appender.append(text, value, timestamp);
      } else {
        appender.append(text, value, -1, timestampHeaders(timestamp));
      }
      this.wroteRecords = true;
      this.reject.streak.end();
    } catch (error) {
      this.reject(unwritable(error, record, { topic: this.layout.topic, key: text, value }));
    }
  }

  endOfBatch(): void {
    this.watches.partitions();
    if (!this.hasBeenIdle || this.time.ended || this.time.caughtUpAt === ALWAYS_CAUGHT_UP) return;
    // All tasks ask at the same moments, so that one answer serves them all.
    const period = Math.floor(Date.now() / RENEW_IDLENESS_EVERY);
    if (period !== this.renewedIn) this.context.catchUp.request();
    this.renewedIn = period;
  }

  watermark(watermark: number): void {
    if (watermark !== END_OF_TIME) this.update({ watermark });
  }

  idle(idle: boolean): void {
    this.hasBeenIdle ||= idle;
    this.update({ idle, caughtUpAt: null });
    this.renewedIn = NaN;
  }

  caughtUp(time: number): void {
    if (!this.hasBeenIdle || time === this.time.caughtUpAt) return;
    this.update({ caughtUpAt: time });
    this.context.changed();
  }

  end(): void {
    this.update({ ended: true });
  }

  closingRecords(): ((transaction: SealedTransaction) => void) | undefined {
    const { time, markDue, wroteRecords } = this;
    this.markDue = this.wroteRecords = false;
    if (!markDue && !wroteRecords) return undefined;
    return (transaction) => {
      this.offsets = this.offsets.map(
        (offset, partition) => transaction.endOffset(this.appenders[partition]!) ?? offset,
      );
      if (!markDue) return;
      const { jobName, jobId, generation, id, subtask, parallelism } = this.context;
      const identity = { job: jobName, sink: `${jobId}/${id}`, generation, writer: subtask, writers: parallelism };
      const now = Date.now();
      const { key, value } = encodeMark(
        { layout: storedLayoutOf(this.layout), ...identity, ...time, offsets: this.offsets },
        now,
      );
      transaction.append(this.progress, key, value, now);
    };
  }

  private update(change: Partial<KeyedTopicWriter<T>['time']>): void {
    this.time = { ...this.time, ...change };
    this.markDue = true;
  }
}
