import type { Flow } from './report.js';

/** A rate is averaged over this many report intervals, because a task under backlog commits only about once in each. */
export const RATE_INTERVALS = 4;

/** A count that only rises, with its recent rate per second. */
export class Total {
  total = 0;
  private rate = 0;
  private samples: [at: number, total: number][] = [[performance.now(), 0]];

  get flow(): Flow {
    return { total: Math.round(this.total), rate: this.rate };
  }

  /** After a pause in sampling, makes the next rate cover only the time since `at`. */
  resumeAt(at: number): void {
    this.samples = [[at, this.samples.at(-1)![1]]];
  }

  sample(now: number): void {
    const [then, before] = this.samples.length < RATE_INTERVALS ? this.samples[0]! : this.samples.shift()!;
    this.samples.push([now, this.total]);
    if (now > then) this.rate = Math.round(((this.total - before) / (now - then)) * 100_000) / 100;
  }
}
