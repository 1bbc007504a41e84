import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { JobControl } from '../../contracts/context.js';
import type { Log, Position } from '../../contracts/log.js';

/** What LocalControl needs of a running task. */
export interface ControlledTask {
  /** The number of the task's last checkpoint, if the task sleeps with nothing to do or commit. Otherwise undefined. */
  readonly restingAt: number | undefined;
  /** The task's read positions in those of its exchanges that have not ended. */
  exchangePositions(): Position[];
  wake(): void;
}

/** Controls all tasks of a job that run in this process: it can wake them, and wait until they have committed. */
export class LocalControl implements JobControl {
  /** The tasks by their number. A task that has ended is null, and a task that is still starting is missing. */
  readonly tasks = new Map<number, ControlledTask | null>();
  private waiters = 0;
  private closed = false;

  constructor(
    private readonly log: Log,
    private readonly taskCount: number,
    readonly restart: () => void,
  ) {}

  /** True while `allCommitted` is waiting. Tasks then commit at once, and not only when their interval has passed. */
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

  /**
   * True if all tasks are at rest, have read their exchanges to the end, and committed nothing while the end offsets
   * were being looked up.
   */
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

  /** The checkpoint numbers of all tasks as one comparable string, or undefined if any task is not at rest. */
  private restingState(): string | undefined {
    const numbers = this.running().map((task) => task.restingAt);
    return this.tasks.size < this.taskCount || numbers.includes(undefined) ? undefined : numbers.join();
  }

  private running(): ControlledTask[] {
    return [...this.tasks.values()].filter((task) => task !== null);
  }
}
