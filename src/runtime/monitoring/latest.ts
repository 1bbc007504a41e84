import { within } from '../../base/within.js';

/**
 * Keeps the latest answer to a repeated request, with at most one request under way. The Kafka and Redis clients wait
 * through an outage, so requests would otherwise pile up in them.
 */
export class Latest<T> {
  /** When the first request since the last successful answer was made, by `performance.now()`. */
  unansweredSince: number | undefined;
  private asking: Promise<void> | undefined;
  private answer: T | undefined;

  constructor(private readonly ask: () => Promise<T>) {}

  /** Returns a new answer if one comes within `millis`, and otherwise the previous answer. */
  async get(millis: number): Promise<T | undefined> {
    this.unansweredSince ??= performance.now();
    await within(millis, (this.asking ??= this.refresh().finally(() => (this.asking = undefined))));
    return this.answer;
  }

  private async refresh(): Promise<void> {
    try {
      this.answer = await this.ask();
      this.unansweredSince = undefined;
    } catch {
      // The job runs into the same failure, and reports it.
    }
  }
}
