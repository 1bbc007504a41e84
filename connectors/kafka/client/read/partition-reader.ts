import type { LogReader, RecordCursor, TopicPartition } from '../../../../src/contracts/log.js';
import type { Loan } from '../../../../src/values/bytes/buffer-pool.js';
import { corruptBatch } from '../log-errors.js';
import type { Fetched, Wanted } from '../protocol/data-requests.js';
import { BatchCursor } from '../records/batch-cursor.js';
import { type Batch, RUN_BYTES, RUN_RECORDS } from '../records/batch.js';
import { FetchedBatches } from '../records/fetched-batches.js';

/** Stops a reader that nobody takes from collecting a trickle of tiny fetches. */
const MAX_FETCHES_HELD = 8;

export interface ReaderOwner {
  /** The bytes that each reader may ask for at a time. It asks again while it holds less. */
  readonly share: number;
  onRoom(): void;
  onEnd(reader: PartitionReader): void;
}

/** One partition's fetched batches. The fetcher fills it, and its user empties it. */
export class PartitionReader implements LogReader {
  position: number;
  /** Where the next fetch starts. */
  fetchOffset: number;
  /** Whether the partition may hold more than was fetched, so that the next fetch should not wait for news. */
  behind = true;

  private readonly held: FetchedBatches[] = [];
  private stable = Infinity;
  private largestBatch = 0;
  /** Thrown once all that is held has been taken. */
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
        // This fault lies before any that the fetcher has met.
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
    // The broker cuts at the limit, and a batch that is cut is sent again. So the limit is a whole number of batches.
    const batch = Math.ceil(this.largestBatch * 1.01) || share;
    const maxBytes = Math.min(Math.max(1, Math.floor(share / batch)) * batch, 2 ** 31 - 1);
    return { topic: this.from.topic, partition: this.from.partition, offset: this.fetchOffset, maxBytes };
  }

  /**
   * Takes in the answer to a fetch from `askedOffset`, and gives the batches that it keeps, if any.
   * @param first Whether no earlier partition of the reply had records, which assures this one of a whole batch.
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
    // Another reader's fetch that ended before this one's offset says nothing about that offset.
    if (!advanced && askedOffset < this.fetchOffset) return undefined;

    if (advanced) this.held.push(batches.holding(loan));
    this.fetchOffset = batches.endOffset;
    this.largestBatch = batches.largestBatch || this.largestBatch;
    // The broker notes its stable offset before it reads, so the records can reach beyond it.
    const seen = advanced ? Math.max(stable, this.fetchOffset) : stable;
    // A new leader's can lag behind the old one's, and must not make a reader with a backlog look caught up.
    this.stable = this.stable === Infinity ? seen : Math.max(this.stable, seen);
    // Offsets can be missing at the end of a compacted log. Asking for them without waiting would spin.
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

  /** Never from inside `read`, `take` or the handling of a reply, none of which expects the user's code to run. */
  private wakeSoon(): void {
    queueMicrotask(() => {
      if (!this.closed) this.wake();
    });
  }
}
