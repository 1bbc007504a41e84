import { deadline } from '../../base/deadline.js';
import { within } from '../../base/within.js';

/**
 * Keeps the latest answer to a repeated request, with at most one request under way. The Kafka and Redis clients wait
 * through an outage, so requests would otherwise pile up in them.
 */
export class Latest<T> {
  /** Whether `patience` has run out since the first request that followed the last successful answer. */
  overdue = false;
  private cancelDeadline: (() => void) | undefined;
  private asking: Promise<void> | undefined;
  private answer: T | undefined;

  /** `patience` is in milliseconds. */
  constructor(
    private readonly ask: () => Promise<T>,
    private readonly patience = Infinity,
  ) {}

  /** Returns a new answer if one comes within `millis`, and otherwise the previous answer. */
  async get(millis: number): Promise<T | undefined> {
    this.cancelDeadline ??= deadline(this.patience, () => (this.overdue = true), { unref: true });
    await within(millis, (this.asking ??= this.refresh().finally(() => (this.asking = undefined))));
    return this.answer;
  }

  private async refresh(): Promise<void> {
    try {
      this.answer = await this.ask();
      this.cancelDeadline?.();
      this.cancelDeadline = undefined;
      this.overdue = false;
    } catch {
      // The job runs into the same failure, and reports it.
    }
  }
}
