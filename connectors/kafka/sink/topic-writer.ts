import { hasCode } from '../../../src/base/errors.js';
import { FirstFailure } from '../../../src/base/first-failure.js';
import { openBadRecords, type RejectRecord } from '../../../src/contracts/bad-records.js';
import type { Operator, OperatorContext } from '../../../src/contracts/operator.js';
import { PARTITION_CHECK_INTERVAL } from '../topics.js';
import { Destination, type PreparedTopic, prepareTopic, type SinkSettings } from './destination.js';
import { checkChosenTopic } from './message-parts.js';
import { unwritable } from './write-options.js';

/** The operator of kafkaSink. It finds each record's topic, and notices partitions that are added to those topics. */
export class TopicWriter<T> implements Operator<T> {
  private readonly destinations = new Map<string, Destination<T>>();
  /** The records that wait for their topic to be opened, by topic. No checkpoint is taken while any record waits. */
  private readonly waiting = new Map<string, [record: T, timestamp: number][]>();
  private readonly opening = new Set<Promise<void>>();
  private fixedDestination: Destination<T> | undefined;
  private reject!: RejectRecord;
  /** Whether a request for the topics' partition counts is under way. */
  private counting = false;
  private countedAt = performance.now();
  private readonly failure = new FirstFailure();

  /** `fixedTopic` is undefined if the `topic` option is a function that chooses a topic for each record. */
  constructor(
    private readonly context: OperatorContext<never>,
    private readonly settings: SinkSettings<T>,
    private readonly fixedTopic: PreparedTopic | undefined,
  ) {}

  get full(): boolean {
    return this.waiting.size > 0;
  }

  async open(): Promise<void> {
    const { context, fixedTopic } = this;
    this.reject = await openBadRecords(context, this.settings, 'kafkaSink');
    if (!fixedTopic) return;
    this.fixedDestination = await this.destinationOf(fixedTopic);
    this.destinations.set(fixedTopic.topic, this.fixedDestination);
    // Count again: a worker may get this task long after it prepared the job, and partitions may have been added since.
    await this.countPartitions([this.fixedDestination]);
  }

  record(value: T, timestamp: number): void {
    if (this.fixedDestination) this.fixedDestination.write(value, timestamp);
    else this.route(value, timestamp);
  }

  endOfBatch(): void {
    this.failure.throwIfSet();
    for (const destination of this.destinations.values()) destination.endOfBatch();
    if (this.counting || performance.now() - this.countedAt < PARTITION_CHECK_INTERVAL) return;
    this.counting = true;
    void this.countPartitions([...this.destinations.values()])
      .catch(this.failure.set)
      .then(() => (this.counting = false));
  }

  async flush(): Promise<void> {
    await Promise.all(this.opening);
    this.failure.throwIfSet();
  }

  /** Writes a record to the topic that the user's function chooses, or queues it until that topic has been opened. */
  private route(record: T, timestamp: number): void {
    const { settings } = this;
    let topic: string;
    let destination: Destination<T> | undefined;
    try {
      topic = (settings.topic as (record: T) => string)(record);
      destination = this.destinations.get(topic);
      if (!destination) checkChosenTopic(topic, settings.deadLetterTopic);
    } catch (error) {
      return this.reject(unwritable(error, record, {}));
    }
    if (destination) return destination.write(record, timestamp);
    // Queue a copy, because the previous operator may change the record after this call returns.
    const copy = this.context.values.copy(record);
    const waiting = this.waiting.get(topic);
    if (waiting) return void waiting.push([copy, timestamp]);
    this.waiting.set(topic, [[copy, timestamp]]);
    const opening: Promise<void> = this.openChosen(topic)
      .catch(this.failure.set)
      .then(() => {
        this.opening.delete(opening);
        this.context.wake();
      });
    this.opening.add(opening);
  }

  private async openChosen(topic: string): Promise<void> {
    const destination = await this.destinationOf(await prepareTopic(this.context, topic, this.settings));
    for (const [record, timestamp] of this.waiting.get(topic)!) destination.write(record, timestamp);
    this.waiting.delete(topic);
    this.destinations.set(topic, destination);
  }

  private async destinationOf(prepared: PreparedTopic): Promise<Destination<T>> {
    const destination = new Destination(this.context, prepared, this.settings, this.reject);
    await destination.extendTo(prepared.info.partitions);
    return destination;
  }

  private async countPartitions(destinations: readonly Destination<T>[]): Promise<void> {
    try {
      if (destinations.length === 0) return;
      const counts = await this.context.log.partitionCounts(destinations.map(({ topic }) => topic));
      for (const destination of destinations) await destination.extendTo(counts.get(destination.topic) ?? 0);
    } catch (error) {
      // These two errors are left to the next count. If the problem lasts, writing to the topic reports it.
      if (!hasCode(error, 'KAFKA_UNAVAILABLE', 'TOPIC_MISSING')) throw error;
    } finally {
      this.countedAt = performance.now();
    }
  }
}
