import { createHash } from 'node:crypto';

/** Random choices that depend only on the seed. */
export class Random {
  private draws = 0;

  constructor(private readonly seed: string) {}

  /** A whole number between `from` and `to`, both included. */
  int(from: number, to: number): number {
    const bits = createHash('sha256').update(`${this.seed}/${this.draws++}`).digest().readUIntBE(0, 6);
    return from + (bits % (to - from + 1));
  }

  chance(percent = 50): boolean {
    return this.int(1, 100) <= percent;
  }

  pick<const T>(choices: readonly T[]): T {
    return choices[this.int(0, choices.length - 1)]!;
  }

  list<T>(from: number, to: number, item: () => T): T[] {
    return Array.from({ length: this.int(from, to) }, item);
  }
}
