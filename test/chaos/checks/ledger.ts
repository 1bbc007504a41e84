import { type Result, seriesOf } from '../workload.js';

type Expected = ReadonlyMap<string, readonly Result[]>;

/** The committed results so far. `add` and `compare` throw if a result is wrong. */
export class Ledger {
  size = 0;
  private readonly series = new Map<string, Result[]>();

  add(topic: string, result: Result): void {
    const name = seriesOf(topic, result);
    const before = this.series.get(name) ?? [];
    if (result.kind !== 'total' && result.sequence !== before.length + 1) {
      throw new Error(`In ${name}, sequence ${result.sequence} follows ${before.length}: ${JSON.stringify(result)}`);
    }
    if (result.late) throw new Error(`In ${name}, a payment was late: ${JSON.stringify(result)}`);
    before.push(result);
    this.series.set(name, before);
    this.size++;
  }

  /** Describes a series that has fewer results than in `due`, if there is one. */
  lacking(due: Expected): string | undefined {
    for (const [name, { length }] of due) {
      const found = this.series.get(name)?.length ?? 0;
      if (found < length) return `${name}, which has ${found} of ${length}`;
    }
    return undefined;
  }

  /** Throws unless every series is a prefix of the series of the same name in `allowed`. */
  compare(allowed: Expected): void {
    for (const [name, found] of this.series) {
      const expected = allowed.get(name) ?? [];
      const at = found.findIndex(
        ({ of, value }, index) => of !== expected[index]?.of || value !== expected[index].value,
      );
      if (at < 0) continue;
      const right = JSON.stringify(expected[at]) ?? 'nothing';
      throw new Error(`Number ${at + 1} of ${name} is ${JSON.stringify(found[at])}, but the batch gives ${right}.`);
    }
  }
}
