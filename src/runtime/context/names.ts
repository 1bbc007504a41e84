import { escapeName, LONGEST_NAME } from '../../base/escape-name.js';
import type { TopicPartition } from '../../contracts/log.js';

/** The job whose job log this topic holds. Undefined for any other topic, and null if the name was cut short. */
export function jobOfTopic(topic: string): string | null | undefined {
  const [, escaped] = /^keyshed\.([^.]+)\.journal$/.exec(topic) ?? [];
  if (escaped === undefined) return undefined;
  const job = escaped.replace(/(?:_[\da-f]{2})+/g, (run) => Buffer.from(run.replaceAll('_', ''), 'hex').toString());
  if (escapeName(job) === escaped) return job;
  return escaped.length === LONGEST_NAME ? null : undefined;
}

/** The names that one generation of a job uses. Those in Kafka all start with `keyshed.<job>`. */
export class JobNames {
  /** The consumer group that shows the job's lag, and the group that hands out its tasks. */
  readonly group: string;
  readonly workers: string;
  readonly jobLog: TopicPartition;
  readonly stopTransactionalId: string;
  /** In these two, partition n belongs to the n-th task, counting from 1. */
  readonly journal: string;
  readonly carried: string;
  /** The job's name in the Store. */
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

  exchange(id: string): string {
    return `${this.prefix}.exchange.${escapeName(id)}`;
  }

  /** It depends on the task and not on the process, so that a new owner fences the old one. */
  transactionalId(journalPartition: number): string {
    return `${this.prefix}.${journalPartition}`;
  }
}
