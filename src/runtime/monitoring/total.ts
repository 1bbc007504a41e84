import type { Flow } from './report.js';

/** A rate is the mean over this many intervals, as a task under backlog commits only once in each. */
export const RATE_INTERVALS = 4;

/** A count that only rises, and how fast it has lately. */
export class Total {
  total = 0;
  private rate = 0;
  private samples: [at: number, total: number][] = [[performance.now(), 0]];

  get flow(): Flow {
    return { total: Math.round(this.total), rate: this.rate };
  }

  /** Takes the next rate from `at` on, after a time with no samples. */
  resumeAt(at: number): void {
    this.samples = [[at, this.samples.at(-1)![1]]];
  }

  sample(now: number): void {
    const [then, before] = this.samples.length < RATE_INTERVALS ? this.samples[0]! : this.samples.shift()!;
    this.samples.push([now, this.total]);
    if (now > then) this.rate = Math.round(((this.total - before) / (now - then)) * 100_000) / 100;
  }
}
