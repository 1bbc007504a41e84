import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Log, Position } from './log.js';
import type { JobControl } from './source.js';

/** A running task, as far as the control needs it. */
export interface ControlledTask {
  /** Undefined unless it sleeps with nothing to do or to commit. Otherwise the number of its last checkpoint. */
  readonly restingAt: number | undefined;
  /** Where it is in the exchanges that have not ended. */
  exchangePositions(): Position[];
  wake(): void;
}

/** The control over one start of a job's tasks. */
export class LocalControl implements JobControl {
  restartWanted = false;
  /** By task. A task that has ended is null; one that is still starting is missing. */
  readonly tasks = new Map<unknown, ControlledTask | null>();
  private waiters = 0;

  constructor(
    private readonly log: Log,
    private readonly taskCount: number,
    private readonly stopping: AbortController,
  ) {}

  /** Whether somebody waits for the tasks to commit, so that they should not wait for their interval. */
  get hurry(): boolean {
    return this.waiters > 0;
  }

  async settled(): Promise<void> {
    this.waiters++;
    try {
      for (const task of this.running()) task.wake();
      for (let attempt = 0; !this.stopping.signal.aborted && !(await this.isSettled()); attempt++) {
        await (attempt < 50 ? nextTurn() : sleep(2));
      }
    } finally {
      this.waiters--;
    }
  }

  restart(): void {
    this.restartWanted = true;
    this.stopping.abort();
  }

  /** All tasks rest, have read their exchanges to the end, and committed nothing while those ends were looked up. */
  private async isSettled(): Promise<boolean> {
    const before = this.restingState();
    if (before === undefined) return false;
    const positions = this.running().flatMap((task) => task.exchangePositions());
    const read = await Promise.all(
      positions.map(
        async ({ topic, partition, offset }) => offset >= (await this.log.offsets(topic, 'end'))[partition]!,
      ),
    );
    return read.every(Boolean) && this.restingState() === before;
  }

  private restingState(): string | undefined {
    const numbers = this.running().map((task) => task.restingAt);
    return this.tasks.size < this.taskCount || numbers.includes(undefined) ? undefined : numbers.join();
  }

  private running(): ControlledTask[] {
    return [...this.tasks.values()].filter((task) => task !== null);
  }
}
