import type { Flow } from './report.js';

/** A rate is the mean over this many intervals, as a task under backlog commits only once in each. */
const INTERVALS = 4;

/** A count that only rises, and how fast it has lately. */
export class Total {
  total = 0;
  private rate = 0;
  private readonly samples: [at: number, total: number][] = [[performance.now(), 0]];

  get flow(): Flow {
    return { total: Math.round(this.total), rate: this.rate };
  }

  sample(now: number): void {
    const [then, before] = this.samples.length < INTERVALS ? this.samples[0]! : this.samples.shift()!;
    this.samples.push([now, this.total]);
    if (now > then) this.rate = Math.round(((this.total - before) / (now - then)) * 100_000) / 100;
  }
}
