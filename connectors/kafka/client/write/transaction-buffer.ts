import { KeyshedError } from '../../../../src/base/errors.js';
import type { Compression, Header, Payload, TopicPartition } from '../../../../src/contracts/log.js';
import { returnBuffer } from '../../../../src/values/bytes/buffer-pool.js';
import { nameOf, recordTooLarge } from '../log-errors.js';
import { BatchBuilder, sizeOf } from '../records/batch-builder.js';
import { HEADER_BYTES } from '../records/batch.js';
import type { OutgoingBatch } from './transaction-channel.js';

/**
 * The size at which a batch is finished. It holds a few thousand small records: enough to make the cost of a request
 * negligible, and few enough for a reader to process quickly. It is just under the size of a pooled buffer.
 */
const FULL_BATCH_BYTES = 255 << 10;
const FIRST_CAPACITY = 256;
/** When unfinished batches reach this total, all are finished. Records spread over many partitions might fill none. */
const UNFINISHED_BYTES = 2 << 20;
/**
 * The size at which a round takes no more batches. It keeps requests far below the broker's socket.request.max.bytes.
 */
const ROUND_BYTES = 8 << 20;

/** One writer's state for a partition, which lasts across its transactions. */
export interface Destination extends TopicPartition {
  readonly maxBatchBytes: number;
  compression: Compression;
  /** The size of the last batch. The next starts with about this much space, so its buffer seldom has to grow. */
  lastBatchBytes: number;
}

/** One transaction's records for one partition. */
export interface Lane {
  readonly to: Destination;
  builder: BatchBuilder | undefined;
  readonly finished: OutgoingBatch[];
  endOffset: number | undefined;
}

/** Holds one transaction's records from `append` until they are acknowledged. */
export class TransactionBuffer {
  /** The size of the records that have been appended but not yet acknowledged. */
  bytes = 0;
  private unfinishedBytes = 0;
  private readonly lanes = new Map<TopicPartition, Lane>();

  /** `onBatch` is called when there is a new batch to send. */
  constructor(private readonly onBatch: () => void) {}

  lane(to: Destination): Lane {
    let lane = this.lanes.get(to);
    if (lane === undefined) {
      lane = { to, builder: undefined, finished: [], endOffset: undefined };
      this.lanes.set(to, lane);
    }
    return lane;
  }

  append(lane: Lane, key: Payload, value: Payload, timestamp: number, headers: readonly Header[] | undefined): void {
    if (!Number.isSafeInteger(timestamp) || timestamp < -1) throw badTimestamp(lane.to, timestamp);
    const size =
      lane.builder?.add(key, value, timestamp, headers) || this.startBatch(lane, key, value, timestamp, headers);
    this.bytes += size;
    this.unfinishedBytes += size;
    if (this.unfinishedBytes >= UNFINISHED_BYTES) this.finishAll();
  }

  finishAll(): void {
    for (const lane of this.lanes.values()) this.finish(lane);
  }

  /** The partitions to which this transaction has appended at least one record. */
  partitions(): TopicPartition[] {
    return [...this.lanes.values()]
      .filter((lane) => lane.builder !== undefined || lane.finished.length > 0 || lane.endOffset !== undefined)
      .map((lane) => lane.to);
  }

  /** The oldest finished batch of each partition. They stay here until they are acknowledged. */
  nextRound(): OutgoingBatch[] {
    const round: OutgoingBatch[] = [];
    let bytes = 0;
    for (const { finished } of this.lanes.values()) {
      const [batch] = finished;
      if (batch === undefined) continue;
      round.push(batch);
      bytes += batch.bytes.length;
      if (bytes >= ROUND_BYTES) break;
    }
    return round;
  }

  acknowledge(batch: OutgoingBatch, baseOffset: number): void {
    const lane = this.lanes.get(batch.to) as Lane;
    lane.finished.shift();
    lane.endOffset = baseOffset + batch.count;
    this.bytes -= batch.bytes.length - HEADER_BYTES;
    returnBuffer(batch.bytes);
  }

  endOffset(of: TopicPartition): number | undefined {
    return this.lanes.get(of)?.endOffset;
  }

  private startBatch(
    lane: Lane,
    key: Payload,
    value: Payload,
    timestamp: number,
    headers: readonly Header[] | undefined,
  ): number {
    const { to } = lane;
    const fullBytes = Math.min(FULL_BATCH_BYTES, to.maxBatchBytes);
    this.finish(lane);
    const capacity = Math.min(fullBytes, FIRST_CAPACITY + Math.ceil(to.lastBatchBytes * 1.25));
    const builder = new BatchBuilder(capacity, fullBytes, to.maxBatchBytes);
    const size = builder.add(key, value, timestamp, headers);
    if (size === 0) {
      const payloads = [key, value, ...(headers ?? []).flatMap((header) => [header.key, header.value])];
      const bytes = payloads.reduce((sum, payload) => sum + Math.max(0, sizeOf(payload)), 0);
      throw recordTooLarge(to, `a record of ${bytes} bytes and its framing exceed the limit of ${to.maxBatchBytes}`);
    }
    lane.builder = builder;
    return size;
  }

  private finish(lane: Lane): void {
    if (lane.builder === undefined) return;
    const batch = { ...lane.builder.finish(), to: lane.to, compression: lane.to.compression };
    lane.builder = undefined;
    lane.finished.push(batch);
    lane.to.lastBatchBytes = batch.bytes.length;
    this.unfinishedBytes -= batch.bytes.length - HEADER_BYTES;
    this.onBatch();
  }
}

function badTimestamp(to: TopicPartition, timestamp: number): KeyshedError {
  return new KeyshedError(
    'INVALID_TIMESTAMP',
    `Cannot write a record with the timestamp ${timestamp} to ${nameOf(to)}. ` +
      'Kafka takes whole milliseconds from 1970 on: check how event times are assigned.',
  );
}
