import type { KeyshedError } from '../../src/base/errors.js';
import type { LogReader, RecordCursor } from '../../src/contracts/log.js';
import { inputLost, topicMissing } from '../kafka/client/log-errors.js';
import { BatchCursor } from '../kafka/client/records/batch-cursor.js';
import { type Batch, RUN_BYTES, RUN_RECORDS } from '../kafka/client/records/batch.js';
import type { Entry, MemoryPartition } from './memory-partition.js';

/** The LogReader of a MemoryLog. It reads a partition's stored batches directly, so it needs no buffer. */
export class MemoryReader implements LogReader {
  private partition: MemoryPartition | undefined;
  private failure: KeyshedError | undefined;
  /**
   * False until the first wake-up. A real reader also knows nothing about its partition until its first fetch returns.
   */
  private hasFetched = false;
  private closed = false;
  private wakeScheduled = false;

  /**
   * `open` returns the partition or throws. An error is kept, and thrown by `take`. `onClose` is called at most once.
   */
  constructor(
    open: () => MemoryPartition,
    public position: number,
    private readonly wake: () => void,
    private readonly onClose: () => void,
  ) {
    try {
      this.partition = open();
      this.checkPosition(this.partition);
      this.partition.watchers.add(this.wakeSoon);
    } catch (error) {
      this.failure = error as KeyshedError;
    }
    this.wakeSoon();
  }

  get caughtUp(): boolean {
    const { partition } = this;
    if (!this.hasFetched || this.failure !== undefined || partition === undefined) return false;
    return this.position >= partition.stable;
  }

  take(): RecordCursor | undefined {
    const { partition, position: from } = this;
    if (this.closed) return undefined;
    if (this.failure !== undefined || partition === undefined) throw this.failure as KeyshedError;
    this.checkPosition(partition);

    const { stable, entries } = partition;
    const run: Batch[] = [];
    let records = 0;
    let bytes = 0;
    for (let index = partition.indexOf(from); this.position < stable; index++) {
      const entry = entries[index] as Entry;
      if (entry.span !== undefined && !entry.span.aborted) {
        if (records >= RUN_RECORDS || bytes >= RUN_BYTES) break;
        run.push(entry);
        records += entry.count;
        bytes += entry.end;
      }
      this.position = entry.baseOffset + entry.count;
    }
    return run.length === 0 ? undefined : new BatchCursor(partition.name, run, from);
  }

  fail(error: KeyshedError): void {
    this.failure ??= error;
    this.partition?.watchers.delete(this.wakeSoon);
    this.wakeSoon();
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.partition?.watchers.delete(this.wakeSoon);
    this.onClose();
  }

  private checkPosition({ name, deleted, earliest, end }: MemoryPartition): void {
    if (deleted) throw topicMissing(name.topic);
    if (this.position < earliest || this.position > end) throw inputLost(name, this.position, earliest, end);
  }

  /**
   * Wakes the reader's user in a microtask, and never from inside the writer's call. The user then sees a transaction's
   * records in all of its partitions at once.
   */
  private readonly wakeSoon = (): void => {
    if (this.wakeScheduled) return;
    this.wakeScheduled = true;
    queueMicrotask(() => {
      this.wakeScheduled = false;
      this.hasFetched = true;
      if (!this.closed) this.wake();
    });
  };
}
