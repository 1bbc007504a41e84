import type { LogReader, RecordCursor, TopicPartition } from '../../../../src/contracts/log.js';
import type { Loan } from '../../../../src/values/bytes/buffer-pool.js';
import { corruptBatch } from '../log-errors.js';
import type { Fetched, Wanted } from '../protocol/data-requests.js';
import { BatchCursor } from '../records/batch-cursor.js';
import { type Batch, RUN_BYTES, RUN_RECORDS } from '../records/batch.js';
import { FetchedBatches } from '../records/fetched-batches.js';

/** Limits how many tiny fetch results pile up in a reader whose records are not being taken. */
const MAX_FETCHES_HELD = 8;

/** What a PartitionReader needs of the Fetcher. */
export interface ReaderOwner {
  /** How many bytes each reader may fetch at a time. A reader fetches again whenever it holds fewer than this. */
  readonly share: number;
  onRoom(): void;
  onEnd(reader: PartitionReader): void;
}

/** The queue of one partition's fetched batches. The Fetcher fills it, and a task empties it with `take`. */
export class PartitionReader implements LogReader {
  position: number;
  /** Where the next fetch starts. */
  fetchOffset: number;
  /**
   * Whether the partition may have records that are not fetched yet. If so, the next fetch does not wait at the broker.
   */
  behind = true;

  private readonly held: FetchedBatches[] = [];
  /** The partition's last stable offset as far as it is known, or Infinity before the first reply. */
  private stable = Infinity;
  private largestBatch = 0;
  /** An error that `take` throws after it has returned all the batches that were fetched before the error. */
  private failure: Error | undefined;
  private closed = false;

  constructor(
    readonly from: TopicPartition,
    offset: number,
    private readonly wake: () => void,
    private readonly owner: ReaderOwner,
  ) {
    this.position = this.fetchOffset = offset;
  }

  get caughtUp(): boolean {
    return this.failure === undefined && this.position >= this.stable;
  }

  get ended(): boolean {
    return this.closed || this.failure !== undefined;
  }

  get hasRoom(): boolean {
    const { held } = this;
    return held.length < MAX_FETCHES_HELD && held.reduce((sum, one) => sum + one.remaining, 0) < this.owner.share;
  }

  take(): RecordCursor | undefined {
    const from = this.position;
    const run: Batch[] = [];
    if (this.held.length > 0) {
      const hadRoom = this.hasRoom;
      try {
        this.fill(run);
      } catch (error) {
        this.drop();
        // This error is at an earlier offset than any that the fetcher has met, so it replaces that error.
        this.failure = undefined;
        this.fail(error as Error);
      }
      if (!hadRoom && this.hasRoom) {
        this.behind = true;
        this.owner.onRoom();
      }
    }
    if (run.length > 0) return new BatchCursor(this.from, run, from);
    if (this.failure !== undefined && !this.closed) throw this.failure;
    return undefined;
  }

  close(): void {
    this.closed = true;
    this.drop();
    this.owner.onEnd(this);
  }

  wanted(): Wanted {
    const { share } = this.owner;
    // The broker cuts its reply at the limit, and a cut batch must be fetched again. So aim for a whole number of
    // batches.
    const batch = Math.ceil(this.largestBatch * 1.01) || share;
    const maxBytes = Math.min(Math.max(1, Math.floor(share / batch)) * batch, 2 ** 31 - 1);
    return { topic: this.from.topic, partition: this.from.partition, offset: this.fetchOffset, maxBytes };
  }

  /**
   * Accepts the answer to a fetch from `askedOffset`. Returns the batches if they hold anything new for this reader.
   * @param first Whether no earlier partition in the reply had records. The broker then sends at least one whole batch.
   */
  receive(
    { bytes, aborted, stable }: Fetched,
    loan: Loan,
    askedOffset: number,
    first: boolean,
  ): FetchedBatches | undefined {
    const wasCaughtUp = this.caughtUp;
    const batches = new FetchedBatches(this.from, this.fetchOffset, bytes, aborted);
    const advanced = batches.endOffset > this.fetchOffset;
    // The fetch was for another reader and ended before this reader's offset, so it tells this reader nothing.
    if (!advanced && askedOffset < this.fetchOffset) return undefined;

    if (advanced) this.held.push(batches.holding(loan));
    this.fetchOffset = batches.endOffset;
    this.largestBatch = batches.largestBatch || this.largestBatch;
    // The broker notes its stable offset before it reads the records, so the records can reach beyond that offset.
    const seen = advanced ? Math.max(stable, this.fetchOffset) : stable;
    // Never lower the stable offset. A new leader's can lag, which would make a reader with a backlog look caught up.
    this.stable = this.stable === Infinity ? seen : Math.max(this.stable, seen);
    // A compacted log can lack its last offsets. If a fetch that had room brought nothing, let the next one wait at the
    // broker, or the reader would fetch in a busy loop.
    this.behind = this.fetchOffset < stable && (advanced || !first);

    if (batches.fault !== undefined) {
      this.fail(batches.fault);
    } else if (first && bytes.length > 0 && !advanced) {
      this.fail(corruptBatch(this.from, this.fetchOffset, 'its length or its offsets are wrong'));
    } else if (advanced || this.caughtUp !== wasCaughtUp) {
      this.wakeSoon();
    }
    return advanced ? batches : undefined;
  }

  fail(error: Error): void {
    if (this.ended) return;
    this.failure = error;
    this.owner.onEnd(this);
    this.wakeSoon();
  }

  private fill(run: Batch[]): void {
    let records = 0;
    let bytes = 0;
    for (let batches = this.held[0]; batches !== undefined; batches = this.held[0]) {
      const more = batches.seek();
      this.position = batches.position;
      if (!more) {
        this.held.shift();
        continue;
      }
      if (records >= RUN_RECORDS || bytes >= RUN_BYTES) return;
      const batch = batches.take();
      this.position = batches.position;
      run.push(batch);
      records += batch.count;
      bytes += batch.end - batch.start;
    }
  }

  private drop(): void {
    for (const batches of this.held.splice(0)) batches.discard();
  }

  /**
   * Calls `wake` in a microtask, because `read`, `take` and the handling of a reply do not expect other code to run.
   */
  private wakeSoon(): void {
    queueMicrotask(() => {
      if (!this.closed) this.wake();
    });
  }
}
