import { hasCode } from '../../../src/base/errors.js';
import { FirstFailure } from '../../../src/base/first-failure.js';
import { openBadRecords, type RejectRecord } from '../../../src/contracts/bad-records.js';
import type { Operator, OperatorContext } from '../../../src/contracts/operator.js';
import { PARTITION_CHECK_INTERVAL } from '../topics.js';
import { Destination, type PreparedTopic, prepareTopic, type Writing } from './destination.js';
import { checkChosenTopic } from './message-parts.js';
import { unwritable } from './write-options.js';

/** The operator of kafkaSink: finds each record's topic, and keeps up with the topics' partitions. */
export class TopicWriter<T> implements Operator<T> {
  private readonly destinations = new Map<string, Destination<T>>();
  /** By topic: the records that wait for it to be opened. No checkpoint is taken while there are any. */
  private readonly waiting = new Map<string, [record: T, timestamp: number][]>();
  private readonly opening = new Set<Promise<void>>();
  private only: Destination<T> | undefined;
  private reject!: RejectRecord;
  private counting = false;
  private countedAt = performance.now();
  private readonly failure = new FirstFailure();

  /** `fixed` is the topic, unless each record chooses one. */
  constructor(
    private readonly context: OperatorContext<never>,
    private readonly writing: Writing<T>,
    private readonly fixed: PreparedTopic | undefined,
  ) {}

  get full(): boolean {
    return this.waiting.size > 0;
  }

  async open(): Promise<void> {
    const { context, fixed } = this;
    this.reject = await openBadRecords(context, this.writing, 'kafkaSink');
    if (!fixed) return;
    this.only = await this.destinationOf(fixed);
    this.destinations.set(fixed.topic, this.only);
    // A worker may get a task long after it has prepared the job.
    await this.countPartitions([this.only]);
  }

  record(value: T, timestamp: number): void {
    if (this.only) this.only.write(value, timestamp);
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

  private route(record: T, timestamp: number): void {
    const { writing } = this;
    let topic: string;
    let destination: Destination<T> | undefined;
    try {
      topic = (writing.topic as (record: T) => string)(record);
      destination = this.destinations.get(topic);
      if (!destination) checkChosenTopic(topic, writing.deadLetterTopic);
    } catch (error) {
      return this.reject(unwritable(error, record, {}));
    }
    if (destination) return destination.write(record, timestamp);
    // A copy, because the operator before this one may go on to change its record.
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
    const destination = await this.destinationOf(await prepareTopic(this.context, topic, this.writing));
    for (const [record, timestamp] of this.waiting.get(topic)!) destination.write(record, timestamp);
    this.waiting.delete(topic);
    this.destinations.set(topic, destination);
  }

  private async destinationOf(prepared: PreparedTopic): Promise<Destination<T>> {
    const destination = new Destination(this.context, prepared, this.writing, this.reject);
    await destination.extendTo(prepared.info.partitions);
    return destination;
  }

  private async countPartitions(destinations: readonly Destination<T>[]): Promise<void> {
    try {
      if (destinations.length === 0) return;
      const counts = await this.context.log.partitionCounts(destinations.map(({ topic }) => topic));
      for (const destination of destinations) await destination.extendTo(counts.get(destination.topic) ?? 0);
    } catch (error) {
      // The next count may fare better, and a write reports what lasts.
      if (!hasCode(error, 'KAFKA_UNAVAILABLE', 'TOPIC_MISSING')) throw error;
    } finally {
      this.countedAt = performance.now();
    }
  }
}
