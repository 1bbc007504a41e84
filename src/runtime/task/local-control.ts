import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { JobControl } from '../../contracts/context.js';
import type { Log, Position } from '../../contracts/log.js';

/** A running task, as far as the control needs it. */
export interface ControlledTask {
  /** Undefined unless it sleeps with nothing to do or to commit. Otherwise the number of its last checkpoint. */
  readonly restingAt: number | undefined;
  /** Where it is in the exchanges that have not ended. */
  exchangePositions(): Position[];
  wake(): void;
}

/** The control over the tasks of a job in this process. */
export class LocalControl implements JobControl {
  /** By task. A task that has ended is null; one that is still starting is missing. */
  readonly tasks = new Map<number, ControlledTask | null>();
  private waiters = 0;
  private closed = false;

  constructor(
    private readonly log: Log,
    private readonly taskCount: number,
    readonly restart: () => void,
  ) {}

  /** Whether somebody waits for the tasks to commit, so that they should not wait for their interval. */
  get hurry(): boolean {
    return this.waiters > 0;
  }

  async allCommitted(): Promise<void> {
    this.waiters++;
    try {
      this.wakeAll();
      for (let attempt = 0; !this.closed && !(await this.isAllCommitted()); attempt++) {
        await (attempt < 50 ? nextTurn() : sleep(2));
      }
    } finally {
      this.waiters--;
    }
  }

  wakeAll(): void {
    for (const task of this.running()) task.wake();
  }

  close(): void {
    this.closed = true;
  }

  /** All tasks rest, have read their exchanges to the end, and committed nothing while those ends were looked up. */
  private async isAllCommitted(): Promise<boolean> {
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
