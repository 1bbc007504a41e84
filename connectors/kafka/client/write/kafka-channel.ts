import { deadline } from '../../../../src/base/deadline.js';
import { hasCode, KeyshedError } from '../../../../src/base/errors.js';
import type { TopicInfo, TopicPartition } from '../../../../src/contracts/log.js';
import { askLeaders } from '../cluster/ask-leaders.js';
import type { Cluster } from '../cluster/cluster.js';
import { Coordinator } from '../cluster/coordinator.js';
import type { RetryLimits } from '../cluster/network.js';
import { brokerTimeout } from '../cluster/timing.js';
import type { Topics } from '../cluster/topics.js';
import { closed, fenced, nameOf, recordTooLarge, timestampRefused } from '../log-errors.js';
import { CODE, describeCode, faultOf, isFencing, Unanswered } from '../protocol/codes.js';
import { produce } from '../protocol/data-requests.js';
import type { PartitionReply, Request } from '../protocol/request.js';
import { addPartitions, endTransaction, initProducerId } from '../protocol/transaction-requests.js';
import { type Producer, signBatch } from '../records/checksum.js';
import { compressBatch } from '../records/compression.js';
import type { OutgoingBatch, TransactionChannel } from './transaction-channel.js';

/** Sequence numbers wrap around to 0 at this value. */
const SEQUENCES = 2 ** 31;
/** How long `close` tries to abort the open transaction. */
const CLOSE_MS = 2000;

/**
 * Kafka's transaction protocol for one transactional id.
 *
 * A request that went unanswered may still arrive, at any time. A late batch is harmless, because its sequence number
 * marks it as a repeat. A late call to the coordinator is not: an old EndTxn would commit the next transaction half
 * done. So a transaction with such a call is the last of its epoch.
 */
export class KafkaChannel implements TransactionChannel {
  private readonly coordinator: Coordinator;
  private readonly closing = new AbortController();
  private producer: Producer = { id: -1, epoch: -1 };
  private readonly sequences = new Map<TopicPartition, number>();
  /** The partitions that the coordinator knows to be in the open transaction. */
  private readonly added = new Set<TopicPartition>();
  /** Whether a request to the coordinator went unanswered in this epoch. */
  private callUnanswered = false;
  /** Rejects if the epoch after an unanswered call could not be started. */
  private epochReady: Promise<void> = Promise.resolve();
  /** Resolves when no send is in progress, to whether an abort is safe then. */
  private abortable: Promise<boolean> = Promise.resolve(false);
  private closed: Promise<void> | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly topics: Topics,
    private readonly transactionalId: string,
    private readonly onClose: () => void,
  ) {
    this.coordinator = new Coordinator(cluster, 'transaction', transactionalId);
  }

  /**
   * Fences earlier writers. It retries while the coordinator answers CONCURRENT_TRANSACTIONS, which lasts until the
   * previous transaction's markers are in all its partitions.
   */
  open(): Promise<void> {
    return this.startEpoch(undefined);
  }

  describe(to: TopicPartition): Promise<TopicInfo | undefined> {
    return this.topics.describeFor(to);
  }

  send(batches: readonly OutgoingBatch[], partitions: readonly TopicPartition[]): Promise<number[]> {
    let unanswered = false;
    const sending = this.store(batches, partitions, () => (unanswered = true));
    // Do not abort while a batch may still be on its way. On a broker before 3.6, a batch that arrives after the abort
    // opens a transaction that nothing ever ends.
    this.abortable = sending.then(
      () => true,
      (error: unknown) =>
        !unanswered && (error === this.closing.signal.reason || !hasCode(error, 'KAFKA_UNAVAILABLE', 'FENCED')),
    );
    return sending;
  }

  async commit(): Promise<void> {
    this.abortable = Promise.resolve(false);
    await this.end('commit', { signal: this.closing.signal });
    this.added.clear();
    if (!this.callUnanswered) return;
    // The commit has succeeded even if the new epoch cannot be started, so the next transaction reports that failure.
    this.epochReady = this.startEpoch(this.producer);
    this.epochReady.catch(() => undefined);
  }

  close(): Promise<void> {
    this.closing.abort(closed('writer'));
    // If the transaction cannot be aborted here, the next writer with this id aborts it, or else its timeout does.
    return (this.closed ??= new Promise<void>((resolve) => {
      const cancel = deadline(CLOSE_MS, resolve);
      void this.abortable
        .then((safe) => (safe && this.added.size > 0 ? this.end('abort', { patienceMs: CLOSE_MS }) : undefined))
        .catch(() => undefined)
        .finally(cancel)
        .then(resolve);
    }).then(this.onClose));
  }

  private async startEpoch(current: Producer | undefined): Promise<void> {
    const { producer } = await this.coordinate(
      'start the transactions of',
      initProducerId(this.transactionalId, current),
      ({ code }) => code,
      { signal: this.closing.signal },
    );
    this.producer = producer;
    this.sequences.clear();
    this.callUnanswered = false;
  }

  private async store(
    batches: readonly OutgoingBatch[],
    partitions: readonly TopicPartition[],
    onUnanswered: () => void,
  ): Promise<number[]> {
    await this.epochReady;
    if (batches.some(({ to }) => !this.added.has(to))) await this.add(partitions.filter((to) => !this.added.has(to)));

    const items = batches.map(({ to, bytes: built, compression, count, maxTimestamp }) => {
      const bytes = compressBatch(built, compression);
      const sequence = this.sequences.get(to) ?? 0;
      signBatch(bytes, this.producer, sequence);
      this.sequences.set(to, (sequence + count) % SEQUENCES);
      return { topic: to.topic, partition: to.partition, bytes, maxTimestamp };
    });
    const timeoutMs = brokerTimeout(this.cluster.network.timing);
    const replies = await askLeaders(this.cluster, {
      verb: 'write to',
      items,
      request: (own) => produce(this.transactionalId, own, timeoutMs),
      refusal: (item, code) => this.refusal(item, item.maxTimestamp, code),
      onUnanswered,
      signal: this.closing.signal,
    });
    return replies.map(({ baseOffset }) => baseOffset);
  }

  private async add(partitions: readonly TopicPartition[]): Promise<void> {
    const failed = (replies: PartitionReply[]): PartitionReply | undefined =>
      replies.find(({ code }) => code !== CODE.none && code !== CODE.operationNotAttempted);
    await this.coordinate(
      'add partitions to the transaction of',
      addPartitions(this.transactionalId, this.producer, partitions),
      (replies) => failed(replies)?.code ?? replies[0]?.code ?? CODE.operationNotAttempted,
      { signal: this.closing.signal },
      async (replies) => {
        const reply = failed(replies);
        if (reply?.code === CODE.topicAuthorizationFailed) throw faultOf(reply.code, `write to ${nameOf(reply)}`);
        if (reply?.code !== CODE.unknownTopicOrPartition) return;
        // `leaderOf` throws if the partition is really gone. Otherwise the coordinator's metadata is outdated: retry.
        this.cluster.forget(reply.topic);
        await this.cluster.leaderOf(reply);
      },
    );
    for (const to of partitions) this.added.add(to);
  }

  /** It is safe to retry, because the coordinator accepts the same outcome again until the next transaction starts. */
  private async end(outcome: 'commit' | 'abort', limits: RetryLimits): Promise<void> {
    const request = endTransaction(this.transactionalId, this.producer, outcome);
    await this.coordinate(`${outcome} the transaction of`, request, (code) => code, limits);
  }

  private coordinate<Reply>(
    verb: string,
    request: Request<Reply>,
    codeOf: (reply: Reply) => number,
    limits: RetryLimits,
    explain?: (failed: Reply) => Promise<void>,
  ): Promise<Reply> {
    const action = `${verb} writer "${this.transactionalId}"`;
    const attempt = async (): Promise<Reply> => {
      const reply = await this.coordinator.ask(request, codeOf).catch((error: unknown) => {
        if (error instanceof Unanswered) this.callUnanswered = true;
        throw error;
      });
      const code = codeOf(reply);
      if (code === CODE.none) return reply;
      await explain?.(reply);
      throw isFencing(code) ? fenced(this.transactionalId) : faultOf(code, action);
    };
    return this.cluster.network.retry(action, attempt, limits);
  }

  private refusal(to: TopicPartition, maxTimestamp: number, code: number): Error | undefined {
    if (isFencing(code)) return fenced(this.transactionalId);
    switch (code) {
      case CODE.invalidTimestamp:
        return timestampRefused(to, maxTimestamp);
      case CODE.messageTooLarge:
      case CODE.recordListTooLarge:
        return recordTooLarge(to, `Kafka answered ${describeCode(code)}`);
      case CODE.outOfOrderSequence:
      case CODE.duplicateSequence:
      case CODE.unknownProducerId:
        return new KeyshedError(
          'KAFKA_UNAVAILABLE',
          `Cannot write to ${nameOf(to)}: its leader has lost track of writer "${this.transactionalId}" ` +
            `and answered ${describeCode(code)}. A new writer can go on. Keep unclean.leader.election.enable off.`,
        );
      default:
        return undefined;
    }
  }
}
