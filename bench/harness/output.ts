import { setImmediate as yieldToIo } from 'node:timers/promises';
import { Wakeup } from '../../dist/src/base/wakeup.js';
import type { Log, LogReader } from '../../dist/src/contracts/log.js';
import { Digest } from '../workloads/digest.js';
import type { Expected } from '../workloads/expected.js';

/** Reads the committed records of a job's output topic as they arrive, and keeps a digest of them. */
export class Output {
  readonly digest = new Digest();
  /** For each partition, the offset after the last record that was read. */
  readonly ends: number[];
  /** The times at which the first record and the latest record were read. */
  first: number | undefined;
  latest = 0;
  private readonly wakeup = new Wakeup();
  private readonly readers: LogReader[];

  constructor(
    private readonly log: Log,
    private readonly topic: string,
    partitions: number,
    private readonly seen?: (timestamp: number, now: number) => void,
  ) {
    this.ends = Array<number>(partitions).fill(0);
    this.readers = this.ends.map((_, partition) => log.read({ topic, partition }, 0, this.wakeup.wake));
  }

  /** Reads the records that have arrived. If there are none, it waits up to 20 ms. */
  async read(): Promise<void> {
    const { digest, seen } = this;
    const before = digest.count;
    const now = Date.now();
    for (const [partition, reader] of this.readers.entries()) {
      for (const records = reader.take(); records?.next();) {
        digest.add(partition, records.bytes, records.keyStart, records.keyEnd, records.valueStart, records.valueEnd);
        this.ends[partition] = records.offset + 1;
        seen?.(records.timestamp, now);
      }
    }
    if (digest.count === before) return this.wakeup.sleep(20);
    this.first ??= now;
    this.latest = now;
    await yieldToIo();
  }

  stableOffsets(): Promise<number[]> {
    return this.log.offsets(this.topic, 'stable');
  }

  /**
   * Throws unless the output is exactly as expected. Call it after the job has stopped: it reads to the end of the
   * topic, so that surplus records are noticed too.
   */
  async verify(expected: Expected): Promise<void> {
    const stable = await this.stableOffsets();
    while (this.readers.some((reader, partition) => reader.position < stable[partition]!)) await this.read();
    const { count, hash } = this.digest;
    if (count === expected.count && hash === expected.hash) return;
    throw new Error(
      `The output differs from the batch calculation: ${count} records with the digest ${hash}, ` +
        `in place of ${expected.count} with ${expected.hash}.`,
    );
  }

  close(): void {
    for (const reader of this.readers) reader.close();
  }
}
