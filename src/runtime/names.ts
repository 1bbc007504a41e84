import { createHash } from 'node:crypto';

const LONGEST = 100;

/**
 * A user's text as part of a topic name or a Redis key: letters, digits and dashes stay, and every other byte becomes
 * `_` and two hex digits. Different texts never meet, and none can bring a separator, a brace or a wildcard.
 */
export function escapeName(text: string): string {
  const escaped = text.replace(/[^A-Za-z0-9-]+/gu, (run) => Buffer.from(run).toString('hex').replace(/../g, '_$&'));
  if (escaped.length <= LONGEST) return escaped;
  return `${escaped.slice(0, LONGEST - 34)}__${createHash('sha256').update(text).digest('hex').slice(0, 32)}`;
}

/** The names that a job uses in Kafka. All start with `keyshed.<job>`. */
export class JobNames {
  /** The consumer group that shows the job's lag. */
  readonly group: string;
  /** Partition 0 holds the job's manifest, and each later one is the journal of a task. */
  readonly journal: string;

  constructor(readonly job: string) {
    this.group = `keyshed.${escapeName(job)}`;
    this.journal = `${this.group}.journal`;
  }

  exchange(id: string): string {
    return `${this.group}.exchange.${escapeName(id)}`;
  }

  /** It depends on the task and not on the process, so that a new owner fences the old one. */
  transactionalId(journalPartition: number): string {
    return `${this.group}.${journalPartition}`;
  }
}
