import type { JobAccess } from '../context/job-context.js';

const FORMAT = 1;

/**
 * A small JSON value in the Store that one worker writes and the job's other workers read. A notice is only a hint,
 * which its writer repeats. So no result depends on it, nobody waits for it, and a failure to pass it on is ignored.
 */
export class Notice<T> {
  private unwritten: string | undefined;
  private writing = false;
  private reading = false;

  constructor(
    private readonly job: Pick<JobAccess, 'store' | 'names'>,
    private readonly name: string,
  ) {}

  /** Writes in the background. Of several values that come during one write, only the last is written. */
  write(value: T): void {
    this.unwritten = JSON.stringify({ format: FORMAT, value });
    if (!this.writing) void this.writeAll();
  }

  /** Reads in the background, unless a read is under way. `use` is called only if there is a value in this format. */
  read(use: (value: T) => void): void {
    if (this.reading) return;
    this.reading = true;
    void this.job.store
      .getRecord(this.job.names.stored, this.name)
      .then((bytes) => bytes && (JSON.parse(bytes.toString()) as { format?: number; value: T } | null))
      .catch(() => undefined)
      .then((stored) => {
        this.reading = false;
        if (stored?.format === FORMAT) use(stored.value);
      });
  }

  private async writeAll(): Promise<void> {
    this.writing = true;
    for (let text; (text = this.unwritten) !== undefined;) {
      this.unwritten = undefined;
      await this.job.store.setRecord(this.job.names.stored, this.name, Buffer.from(text)).catch(() => {});
    }
    this.writing = false;
  }
}
