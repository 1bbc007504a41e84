import { messageOf } from '../../base/errors.js';
import type { Position } from '../../contracts/log.js';
import type { TaskSetup } from './task-setup.js';

/**
 * Periodic work that follows a task's commits. It deletes the exchange records that the task has committed as read, and
 * publishes the task's offsets to the job's consumer group, where tools that show lag can find them.
 */
export class Housekeeping {
  /** The newest committed positions that have not been acted on yet. */
  private pending: readonly Position[] | undefined;
  private running: Promise<void> | undefined;
  private lastRun = 0;
  private warned = false;

  constructor(
    private readonly job: TaskSetup,
    private readonly label: string,
  ) {}

  committed(positions: readonly Position[]): void {
    if (positions.length > 0) this.pending = positions;
  }

  runIfDue(now: number): void {
    if (!this.pending || this.running || now - this.lastRun < this.job.tuning.housekeepingInterval) return;
    this.lastRun = now;
    this.running = this.run().finally(() => (this.running = undefined));
  }

  /** Acts on the last committed positions at once, before the task stops. */
  async finish(): Promise<void> {
    await this.running;
    if (this.pending) await this.run();
  }

  /**
   * No result depends on this work, so a failure is only logged. The work is tried again, though, because paused
   * sources may be waiting for an exchange to be trimmed.
   */
  private async run(): Promise<void> {
    const { log, names, plan, logger } = this.job;
    const positions = this.pending!;
    this.pending = undefined;
    const exchanges = positions.filter(
      ({ topic }) => topic === names.carried || plan.exchanges.some(({ id }) => names.exchange(id) === topic),
    );
    try {
      await Promise.all([
        log.publishPositions(names.group, positions),
        ...exchanges.map((position) => log.trim(position, position.offset)),
      ]);
      this.warned = false;
    } catch (error) {
      this.pending ??= positions;
      if (!this.warned)
        logger.warn(`${this.label}: could not publish positions or trim exchanges. ${messageOf(error)}`);
      this.warned = true;
    }
  }
}
