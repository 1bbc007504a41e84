import { messageOf } from '../../base/errors.js';
import type { Position } from '../../contracts/log.js';
import type { TaskSetup } from './task-setup.js';

/** Acts on a task's committed positions, now and then: trims its exchanges, and publishes its progress for lag tools. */
export class Housekeeping {
  private waiting: readonly Position[] | undefined;
  private running: Promise<void> | undefined;
  private lastRun = 0;
  private warned = false;

  constructor(
    private readonly job: TaskSetup,
    private readonly label: string,
  ) {}

  committed(positions: readonly Position[]): void {
    if (positions.length > 0) this.waiting = positions;
  }

  runIfDue(now: number): void {
    if (!this.waiting || this.running || now - this.lastRun < this.job.tuning.housekeepingInterval) return;
    this.lastRun = now;
    this.running = this.run().finally(() => (this.running = undefined));
  }

  async finish(): Promise<void> {
    await this.running;
    if (this.waiting) await this.run();
  }

  /** No result depends on this, so a failure is only reported, and tried again: sources may be waiting for the trim. */
  private async run(): Promise<void> {
    const { log, names, plan, logger } = this.job;
    const positions = this.waiting!;
    this.waiting = undefined;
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
      this.waiting ??= positions;
      if (!this.warned)
        logger.warn(`${this.label}: could not publish positions or trim exchanges. ${messageOf(error)}`);
      this.warned = true;
    }
  }
}
