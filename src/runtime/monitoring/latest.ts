import { within } from '../../base/within.js';

/** Asks a server one question at a time. A client waits out an outage, so questions would otherwise pile up in it. */
export class Latest<T> {
  /** When the oldest question was asked that has had no good answer. */
  unansweredSince: number | undefined;
  private asking: Promise<void> | undefined;
  private answer: T | undefined;

  constructor(private readonly ask: () => Promise<T>) {}

  /** A new answer if one comes within `millis`, and otherwise the last. */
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
      // The job meets the same fault, and reports it.
    }
  }
}
