import { show } from '../../base/show.js';
import type { Exchange } from '../../plan/plan.js';
import type { RunningJob } from '../context/job-context.js';

/**
 * A partition may always hold this many messages for each sender before it counts as full. A sender may write to every
 * partition at every commit, so many senders produce many small messages.
 */
const LEAST_PER_SENDER = 256;
/** A warning is logged each time that the sources have been paused for this long. */
const WARNING_AFTER_MILLIS = 60_000;

/**
 * Keeps exchanges bounded by pausing the job's sources while any exchange is too full.
 *
 * Receivers trim the messages that they have committed as read. So the length of an exchange's topic is the receivers'
 * lag, and every worker can see it without asking the others. Only sources pause. Exchanges are always read, so even a
 * job with a cycle cannot deadlock.
 */
export class Backpressure {
  /** The id of an exchange that is too full, if there is one. */
  private congested: string | undefined;
  private congestedSince = 0;
  private lastCheck = -Infinity;
  private checking = false;

  constructor(
    private readonly job: RunningJob,
    private readonly onResume: () => void,
  ) {}

  get paused(): boolean {
    return this.congested !== undefined;
  }

  /**
   * Starts a check of the exchanges' lengths, at most once in each checkpoint interval. A task calls this only while
   * its sources deliver records or are paused, so an idle job sends the brokers no such requests.
   */
  refresh(): void {
    const { plan, tuning } = this.job;
    if (this.checking || plan.exchanges.length === 0 || performance.now() - this.lastCheck < tuning.checkpointInterval)
      return;
    this.checking = true;
    void Promise.all(plan.exchanges.map(async (exchange) => ((await this.isFull(exchange)) ? [exchange.id] : [])))
      // A failed check is ignored. While Kafka is unreachable nothing can be written, so the last result still holds.
      .then(
        (full) => this.update(full.flat()[0]),
        () => {},
      )
      .finally(() => {
        this.checking = false;
        this.lastCheck = performance.now();
      });
  }

  private async isFull({ id, link, receiver }: Exchange): Promise<boolean> {
    const { log, names, tuning } = this.job;
    const topic = names.exchange(id);
    const limit = Math.max(tuning.exchangeMessages / receiver.parallelism, LEAST_PER_SENDER * link.from.parallelism);
    const [starts, ends] = await Promise.all([log.offsets(topic, 'earliest'), log.offsets(topic, 'stable')]);
    return ends.some((end, partition) => end - starts[partition]! > limit);
  }

  private update(congested: string | undefined): void {
    const wasPaused = this.paused;
    const now = performance.now();
    this.congested = congested;
    if (!wasPaused) this.congestedSince = now;
    else if (!this.paused) this.onResume();
    else if (now - this.congestedSince > WARNING_AFTER_MILLIS) {
      this.congestedSince = now;
      this.job.logger.warn(
        `Job ${show(this.job.jobName)} has not read its sources for a minute, because a receiver of exchange ${congested} is behind.`,
      );
    }
  }
}
