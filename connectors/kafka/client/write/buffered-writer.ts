import type {
  Appender,
  Compression,
  Header,
  LogWriter,
  Payload,
  SealedTransaction,
  TopicPartition,
} from '../../../../src/contracts/log.js';
import { closed, partitionMissing, topicMissing } from '../log-errors.js';
import { DEFAULT_MAX_BATCH_BYTES } from '../records/batch.js';
import { type Destination, type Lane, TransactionBuffer } from './transaction-buffer.js';
import type { TransactionChannel } from './transaction-channel.js';

/**
 * A writer has room while its open transaction buffers fewer bytes than this. The limit is above UNFINISHED_BYTES, so
 * sending the finished batches is always enough to make room.
 */
const ROOM_BYTES = 8 << 20;

/**
 * Collects a writer's records into batches, and sends them in rounds: first the oldest batch of every partition, then
 * the next. So a partition never has two batches in flight, and a retry cannot change their order.
 *
 * While a sealed transaction waits for its commit, only its batches are sent. The open transaction fills its buffer in
 * the meantime.
 */
export class BufferedWriter implements LogWriter {
  private readonly current = { buffer: this.newBuffer() };
  private sealed: TransactionBuffer | undefined;
  private readonly appenders = new Map<string, PartitionAppender>();
  private sending = false;
  private failure: Error | undefined;
  private progress: { readonly promise: Promise<void>; readonly resolve: () => void } | undefined;

  constructor(private readonly channel: TransactionChannel) {}

  async appender(to: TopicPartition, options: { readonly compression?: Compression } = {}): Promise<Appender> {
    const { topic, partition } = to;
    const info = await this.channel.describe(to);
    if (info === undefined) throw topicMissing(topic);
    if (!Number.isInteger(partition) || partition < 0 || partition >= info.partitions) {
      throw partitionMissing(to, info.partitions);
    }
    // Kafka counts sequence numbers for each partition, so all operators that write to a partition share one appender.
    const name = `${topic}/${partition}`;
    let appender = this.appenders.get(name);
    if (appender === undefined) {
      const maxBatchBytes = Number(info.config['max.message.bytes'] ?? DEFAULT_MAX_BATCH_BYTES);
      const destination: Destination = { topic, partition, maxBatchBytes, compression: 'none', lastBatchBytes: 0 };
      appender = new PartitionAppender(this.current, destination);
      this.appenders.set(name, appender);
    }
    // Those operators share batches too. The batches use the first codec that any of them asks for.
    if (appender.to.compression === 'none') appender.to.compression = options.compression ?? 'none';
    return appender;
  }

  room(): Promise<void> | undefined {
    if (this.failure === undefined && this.current.buffer.bytes < ROOM_BYTES) return undefined;
    return this.until(() => this.current.buffer.bytes < ROOM_BYTES);
  }

  seal(): SealedTransaction {
    if (this.sealed !== undefined) throw this.failure ?? new Error('The last sealed transaction is not committed yet.');
    const { buffer } = this.current;
    this.sealed = buffer;
    this.current.buffer = this.newBuffer();
    this.announceProgress();

    let committing: Promise<void> | undefined;
    return {
      append: (to, key, value, timestamp) => {
        if (committing !== undefined) throw new Error('A transaction takes no records once its commit has begun.');
        buffer.append(buffer.lane(this.destinationOf(to)), key, value, timestamp, undefined);
      },
      flush: () => this.flush(buffer),
      endOffset: (of) => buffer.endOffset(this.destinationOf(of)),
      commit: () => (committing ??= this.commit(buffer)),
    };
  }

  async close(): Promise<void> {
    this.fail(closed('writer'));
    await this.channel.close();
  }

  private newBuffer(): TransactionBuffer {
    return new TransactionBuffer(() => this.startSending());
  }

  private destinationOf(appender: Appender): Destination {
    if (appender instanceof PartitionAppender && appender.current === this.current) return appender.to;
    throw new Error('The appender belongs to another writer.');
  }

  private flush(buffer: TransactionBuffer): Promise<void> {
    buffer.finishAll();
    return this.until(() => buffer.nextRound().length === 0);
  }

  private async commit(buffer: TransactionBuffer): Promise<void> {
    await this.flush(buffer);
    try {
      if (this.failure !== undefined) throw this.failure;
      if (buffer.partitions().length > 0) await this.channel.commit();
    } catch (error) {
      this.fail(error as Error);
      throw error;
    }
    this.sealed = undefined;
    this.startSending();
  }

  private startSending(): void {
    if (this.sending) return;
    this.sending = true;
    // Start in a microtask, so that all batches that the caller finishes synchronously can share a request.
    queueMicrotask(() => void this.sendRounds());
  }

  private async sendRounds(): Promise<void> {
    try {
      while (this.failure === undefined) {
        const buffer = this.sealed ?? this.current.buffer;
        const round = buffer.nextRound();
        if (round.length === 0) break;
        const offsets = await this.channel.send(round, buffer.partitions());
        round.forEach((batch, index) => buffer.acknowledge(batch, offsets[index] as number));
        this.announceProgress();
      }
    } catch (error) {
      this.fail(error as Error);
    }
    this.sending = false;
  }

  private async until(done: () => boolean): Promise<void> {
    while (this.failure === undefined && !done()) {
      if (this.progress === undefined) {
        let resolve = (): void => undefined;
        const promise = new Promise<void>((resolvePromise) => (resolve = resolvePromise));
        this.progress = { promise, resolve };
      }
      await this.progress.promise;
    }
    if (this.failure !== undefined) throw this.failure;
  }

  private announceProgress(): void {
    this.progress?.resolve();
    this.progress = undefined;
  }

  private fail(error: Error): void {
    this.failure ??= error;
    this.announceProgress();
  }
}

class PartitionAppender implements Appender {
  /**
   * The buffer that was last written to, and this partition's lane in it. Caching them saves a look-up for each record.
   */
  private buffer: TransactionBuffer | undefined;
  private lane: Lane | undefined;

  constructor(
    readonly current: { readonly buffer: TransactionBuffer },
    readonly to: Destination,
  ) {}

  append(key: Payload, value: Payload, timestamp: number, headers?: readonly Header[]): void {
    const { buffer } = this.current;
    if (this.buffer !== buffer || this.lane === undefined) {
      this.buffer = buffer;
      this.lane = buffer.lane(this.to);
    }
    buffer.append(this.lane, key, value, timestamp, headers);
  }
}
