import { type Counters, sumCounters } from '../../base/counters.js';
import { hasCode, KeyshedError } from '../../base/errors.js';
import { FirstFailure } from '../../base/first-failure.js';
import { Wakeup } from '../../base/wakeup.js';
import type { Log, LogReader, LogWriter, TopicPartition } from '../../contracts/log.js';
import { checkFormat, parseStoredJson } from '../../values/serialization.js';
import type { CurrentGeneration, Generation } from '../context/generation.js';

const FORMAT = 1;

/** A record of the job log. `current` names the generation to run, and `abandoned` withdraws a `preparing` record. */
type JobRecord =
  | ({ readonly kind: 'current' } & CurrentGeneration)
  /** This generation is being filled to replace the current one, so no task of the current one may start. */
  | ({ readonly kind: 'preparing'; readonly fromSavepoint: boolean } & Generation)
  | { readonly kind: 'abandoned' }
  /** A task has read all its input. It writes this in the same transaction as its last checkpoint. */
  | ({ readonly kind: 'ended'; readonly task: number } & Partial<Counters>)
  /** Asks the running workers to stop. A request with `drain` also binds later workers, until the job has ended. */
  | { readonly kind: 'stop'; readonly drain: boolean };

export function encodeJobRecord(record: JobRecord): string {
  return JSON.stringify({ format: FORMAT, ...record });
}

/**
 * Follows the job log, through which a job's workers and commands coordinate. The log is JSON records in partition 0 of
 * the job's first journal topic. The fields of this class sum up the records read so far.
 */
export class JobLog {
  current: CurrentGeneration | undefined;
  preparing: (Generation & { readonly fromSavepoint: boolean }) | undefined;
  /** Every generation that was ever current or being prepared, by its id. */
  readonly generations = new Map<string, Generation>();
  /** The counters of each task of the current generation that has ended. */
  readonly ended = new Map<number, Counters>();
  draining = false;
  /** The number of requests to stop, not counting requests to drain. */
  stops = 0;
  /** Called after each read of the log. It is also called when reading fails, and `check` then throws the error. */
  onChange = (): void => {};
  private readonly reader: LogReader;
  private readonly waiters = new Set<Wakeup>();
  private readonly failure = new FirstFailure();

  /** The topic must exist. */
  constructor(
    private readonly log: Log,
    readonly partition: TopicPartition,
  ) {
    this.reader = log.read(partition, 0, () => queueMicrotask(() => this.readAvailable()));
  }

  check(): void {
    this.failure.throwIfSet();
  }

  /** Reads all records committed so far. With `'end'` it also waits for the outcome of open transactions. */
  async catchUp(to: 'stable' | 'end', signal: AbortSignal): Promise<void> {
    const offset = (await this.log.offsets(this.partition.topic, to))[this.partition.partition]!;
    const wakeup = new Wakeup();
    this.waiters.add(wakeup);
    try {
      for (this.readAvailable(); this.reader.position < offset; await wakeup.sleep(200)) {
        this.check();
        signal.throwIfAborted();
      }
      this.check();
    } finally {
      this.waiters.delete(wakeup);
    }
  }

  /** Commits one record, and resolves once this JobLog has read it back. */
  async append(writer: LogWriter, record: JobRecord, signal: AbortSignal): Promise<void> {
    (await writer.appender(this.partition)).append(null, encodeJobRecord(record), Date.now());
    await writer.seal().commit();
    await this.catchUp('end', signal);
  }

  close(): void {
    this.failure.set(new DOMException('The job log is closed.', 'AbortError'));
    this.reader.close();
  }

  private readAvailable(): void {
    if (this.failure.isSet) return;
    try {
      for (let records = this.reader.take(); records; records = this.reader.take()) {
        while (records.next()) {
          const what = `The record at offset ${records.offset} of topic ${this.partition.topic}, partition 0,`;
          const record = parseStoredJson(
            records.bytes.subarray(Math.max(records.valueStart, 0), Math.max(records.valueEnd, 0)),
            what,
          );
          checkFormat((record as { format?: unknown }).format, FORMAT, what);
          this.apply(record as JobRecord);
        }
      }
    } catch (error) {
      const trimmed = `Records were removed from partition 0 of topic ${this.partition.topic}, which says what the job is. Reset the job.`;
      this.failure.set(hasCode(error, 'INPUT_LOST') ? new KeyshedError('STATE_LOST', trimmed) : error);
    }
    for (const waiter of this.waiters) waiter.wake();
    this.onChange();
  }

  private apply(record: JobRecord): void {
    if (record.kind === 'current' || record.kind === 'preparing') this.generations.set(record.generation, record);
    switch (record.kind) {
      case 'current':
        this.current = record;
        // A drain goes on under a new plan, because some sources may have ended already. Restoring a savepoint cancels
        // the drain, because it takes the job back to an earlier state.
        this.draining &&= !this.preparing?.fromSavepoint;
        this.preparing = undefined;
        return this.ended.clear();
      case 'preparing':
        return void (this.preparing = record);
      case 'abandoned':
        return void (this.preparing = undefined);
      case 'ended':
        return void this.ended.set(record.task, sumCounters([record]));
      case 'stop':
        return void (record.drain ? (this.draining = true) : this.stops++);
    }
  }
}
