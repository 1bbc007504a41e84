import type { KeyshedError } from '../../src/base/errors.js';
import type { LogReader, RecordCursor } from '../../src/contracts/log.js';
import { inputLost, topicMissing } from '../kafka/client/log-errors.js';
import { BatchCursor } from '../kafka/client/records/batch-cursor.js';
import { type Batch, RUN_BYTES, RUN_RECORDS } from '../kafka/client/records/batch.js';
import type { Entry, MemoryPartition } from './memory-partition.js';

/** Reads a partition's stored batches where they lie, so it needs no buffer. */
export class MemoryReader implements LogReader {
  private partition: MemoryPartition | undefined;
  private failure: KeyshedError | undefined;
  /** As with a broker, nothing is known of the partition in the turn that opens the reader. */
  private looked = false;
  private closed = false;
  private waking = false;

  /** `open` gives the partition or throws. `onClose` is called once. */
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
    if (!this.looked || this.failure !== undefined || partition === undefined) return false;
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

  /** Never from inside the writer's call, so the reader's user sees a transaction in all its partitions at once. */
  private readonly wakeSoon = (): void => {
    if (this.waking) return;
    this.waking = true;
    queueMicrotask(() => {
      this.waking = false;
      this.looked = true;
      if (!this.closed) this.wake();
    });
  };
}
