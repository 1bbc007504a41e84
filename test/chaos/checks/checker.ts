import type { JavaClient } from '../../support/java-client.js';
import type { Load } from '../rig/load.js';
import type { Watch } from '../rig/watch.js';
import { type Result, RESULT_TOPICS } from '../workload.js';
import { batchResults } from './batch.js';
import { Ledger } from './ledger.js';
import type { Observer } from './observer.js';

/**
 * In milliseconds. It must be well under a minute, after which Kafka aborts a forgotten transaction and so hides it.
 */
const TRANSACTION_LIMIT = 30_000;

/** Compares the jobs' committed results with the results that their input must give. */
export class Checker {
  readonly ledger = new Ledger();

  constructor(
    private readonly observer: Observer,
    private readonly load: Load,
    private readonly watch: Watch,
  ) {}

  start(): Promise<void> {
    return this.observer.follow(RESULT_TOPICS, (topic, value) => this.ledger.add(topic, JSON.parse(value) as Result));
  }

  /** Waits until every job has processed a new burst of payments, including the windows and timers that it fires. */
  async progress(): Promise<void> {
    const sent = this.load.payments.length;
    this.load.hurry();
    await this.watch.until('the load to go on', () => this.load.payments.length > sent);
    await this.caughtUp();
  }

  /** Waits for all results of the input so far. If the load is paused, the results then equal the batch calculation. */
  async caughtUp(): Promise<void> {
    const due = batchResults(this.load.payments, this.load.watermark);
    const { ledger } = this;
    try {
      await this.watch.until(
        () => `progress in ${ledger.lacking(due)}`,
        () => !ledger.lacking(due),
      );
    } finally {
      // If the wait timed out because a result was wrong, report the wrong result instead of the timeout.
      this.compare();
    }
  }

  /** Waits until the checker has seen as many results as a new reader finds in the topics. */
  async seesAll(java: JavaClient): Promise<void> {
    let committed = 0;
    for (const topic of RESULT_TOPICS) committed += (await java.readCommitted(topic)).length;
    await this.watch.until(`the observer to read ${committed} results`, () => this.ledger.size >= committed);
    this.compare();
  }

  private compare(): void {
    this.ledger.compare(batchResults(this.load.payments, this.load.highestWatermark));
  }

  /** Waits for the end of every transaction that is open now. */
  async transactionsEnd(seenBy: 'coordinators' | 'partitions'): Promise<void> {
    let open = await this.observer.openTransactions(seenBy);
    await this.watch.until(
      () => `the end of these transactions: ${open.join(', ')}`,
      async () => {
        if (open.length === 0) return true;
        const now = await this.observer.openTransactions(seenBy);
        open = open.filter((one) => now.includes(one));
        return open.length === 0;
      },
      { limit: TRANSACTION_LIMIT, every: 100 },
    );
  }
}
