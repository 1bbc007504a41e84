import type { Source, SourceOutput } from '../../../src/contracts/source.js';

export type Step<T> = { value: T; timestamp?: number } | { watermark: number } | { idle: boolean };

/** A source that a test fills as it goes. Like a topic it keeps everything, so a restarted task can read it again. */
export class Feed<T> {
  /** How often a task has asked for input. */
  polls = 0;
  /** By subtask. One poll emits one batch. */
  private readonly batches: Step<T>[][][] = [];
  private readonly wakers = new Set<() => void>();
  private ended = false;

  readonly source: Source<T> = {
    name: 'feed',
    timestamped: true,
    prepare: async () => ({
      open: async ({ subtask, wake }, restored) => {
        let next = (restored as number | undefined) ?? 0;
        this.wakers.add(wake);
        return {
          behind: false,
          poll: (out) => {
            this.polls++;
            const batch = this.batches[subtask]?.[next];
            if (!batch) return this.ended ? 'ended' : 'waiting';
            for (const step of batch) emit(step, out);
            next++;
            return 'more';
          },
          snapshot: () => next,
          where: () => `batch ${next} of the feed`,
          close: () => void this.wakers.delete(wake),
        };
      },
    }),
  };

  /** How many tasks have it open. */
  get readers(): number {
    return this.wakers.size;
  }

  add(batch: Step<T>[], subtask = 0): this {
    (this.batches[subtask] ??= []).push(batch);
    return this.wake();
  }

  addValues(values: T[], subtask = 0): this {
    return this.add(
      values.map((value) => ({ value })),
      subtask,
    );
  }

  end(): this {
    this.ended = true;
    return this.wake();
  }

  wake(): this {
    for (const wake of this.wakers) wake();
    return this;
  }
}

function emit<T>(step: Step<T>, out: SourceOutput<T>): void {
  if ('value' in step) out.record(structuredClone(step.value), step.timestamp ?? 0);
  else if ('watermark' in step) out.watermark(step.watermark);
  else out.idle(step.idle);
}
