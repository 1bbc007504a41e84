import type { JavaClient } from '../../support/java-client.js';
import type { Load } from '../rig/load.js';
import type { Watch } from '../rig/watch.js';
import { type Result, RESULT_TOPICS } from '../workload.js';
import { batchResults } from './batch.js';
import { Ledger } from './ledger.js';
import type { Observer } from './observer.js';

/** Well under the minute after which Kafka aborts a transaction by itself, and so would hide it. */
const TRANSACTION_LIMIT = 30_000;

/** Holds what the jobs have committed against what they were given. */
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

  /** Waits until a burst that is sent from now on has come out of every job, with its windows and timers. */
  async progress(): Promise<void> {
    const sent = this.load.payments.length;
    this.load.hurry();
    await this.watch.until('the load to go on', () => this.load.payments.length > sent);
    await this.caughtUp();
  }

  /** Waits for all results of the input so far. With the load paused, they then equal the batch calculation. */
  async caughtUp(): Promise<void> {
    const due = batchResults(this.load.payments, this.load.watermark);
    const { ledger } = this;
    try {
      await this.watch.until(
        () => `progress in ${ledger.lacking(due)}`,
        () => !ledger.lacking(due),
      );
    } finally {
      // A wrong result says more than the wait that it caused.
      this.compare();
    }
  }

  /** Waits until it has checked as many results as a fresh reader finds. */
  async seesAll(java: JavaClient): Promise<void> {
    let committed = 0;
    for (const topic of RESULT_TOPICS) committed += (await java.readCommitted(topic)).length;
    await this.watch.until(`the observer to read ${committed} results`, () => this.ledger.size >= committed);
    this.compare();
  }

  private compare(): void {
    this.ledger.compare(batchResults(this.load.payments, this.load.watermark));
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
