import { escapeName, LONGEST_NAME } from '../../base/escape-name.js';
import type { TopicPartition } from '../../contracts/log.js';

/**
 * Returns the name of the job whose job log is in this topic. Returns undefined if the topic holds no job log, and null
 * if the job's name was too long for a topic name and so cannot be read back from it.
 */
export function jobOfTopic(topic: string): string | null | undefined {
  const [, escaped] = /^keyshed\.([^.]+)\.journal$/.exec(topic) ?? [];
  if (escaped === undefined) return undefined;
  const job = escaped.replace(/(?:_[\da-f]{2})+/g, (run) => Buffer.from(run.replaceAll('_', ''), 'hex').toString());
  if (escapeName(job) === escaped) return job;
  return escaped.length === LONGEST_NAME ? null : undefined;
}

/**
 * The names of the topics, groups and Redis keys of one generation of a job. Kafka's all start with `keyshed.<job>`.
 */
export class JobNames {
  /** The consumer group under which tasks publish their offsets, so that Kafka's tools can show the job's lag. */
  readonly group: string;
  /** The Kafka group that the workers join, and that assigns the tasks to them. */
  readonly workers: string;
  readonly jobLog: TopicPartition;
  /** The transactional id under which a request to stop is written to the job log. */
  readonly stopTransactionalId: string;
  /** The topic with the tasks' journals. Partition n belongs to the n-th task, counting from 1. */
  readonly journal: string;
  /** The topic with records carried over from the previous generation. It is partitioned like `journal`. */
  readonly carried: string;
  /** The name under which the Store keeps this generation's data. */
  readonly stored: string;
  private readonly prefix: string;

  constructor(
    readonly job: string,
    generation = '',
  ) {
    this.group = `keyshed.${escapeName(job)}`;
    this.workers = `${this.group}.workers`;
    this.jobLog = { topic: `${this.group}.journal`, partition: 0 };
    this.stopTransactionalId = `${this.group}.stop`;
    this.prefix = generation === '' ? this.group : `${this.group}.${generation}`;
    this.journal = `${this.prefix}.journal`;
    this.carried = `${this.prefix}.carried`;
    this.stored = generation === '' ? job : `${job}.${generation}`;
  }

  /** The topic of the exchange with this id. */
  exchange(id: string): string {
    return `${this.prefix}.exchange.${escapeName(id)}`;
  }

  /** A task's transactional id. It is the same in every process, so that the task's new owner fences the old owner. */
  transactionalId(journalPartition: number): string {
    return `${this.prefix}.${journalPartition}`;
  }
}
