import { show } from '../../base/show.js';
import type { Exchange } from '../../plan/plan.js';
import type { RunningJob } from '../context/job-context.js';

/** A sender's share of each partition is at least this many messages, as it writes to all of them at every commit. */
const LEAST_PER_SENDER = 256;
const WARNING_AFTER = 60_000;

/**
 * Keeps exchanges bounded by pausing the job's sources while one is too full. Receivers trim what they have committed,
 * so a topic's length is what they still lack, whichever workers they are in. Only sources pause: every exchange is
 * always being read, so even a job with a cycle cannot block itself.
 */
export class Backpressure {
  private congested: string | undefined;
  private congestedSince = 0;
  private lastLook = -Infinity;
  private looking = false;

  constructor(
    private readonly job: RunningJob,
    private readonly released: () => void,
  ) {}

  get paused(): boolean {
    return this.congested !== undefined;
  }

  /** Called by a task whose sources are moving or paused. An idle job thus asks the brokers nothing. */
  refresh(): void {
    const { plan, tuning } = this.job;
    if (this.looking || plan.exchanges.length === 0 || performance.now() - this.lastLook < tuning.checkpointInterval)
      return;
    this.looking = true;
    void Promise.all(plan.exchanges.map(async (exchange) => ((await this.isFull(exchange)) ? [exchange.id] : [])))
      // While Kafka is away nothing can be written either, so the last answer stays good.
      .then(
        (full) => this.update(full.flat()[0]),
        () => {},
      )
      .finally(() => {
        this.looking = false;
        this.lastLook = performance.now();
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
    else if (!this.paused) this.released();
    else if (now - this.congestedSince > WARNING_AFTER) {
      this.congestedSince = now;
      this.job.logger.warn(
        `Job ${show(this.job.jobName)} has not read its sources for a minute, because a receiver of exchange ${congested} is behind.`,
      );
    }
  }
}
