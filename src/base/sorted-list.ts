/** A chunk that grows beyond this many items is split in two. */
const CHUNK_ITEMS = 256;

/**
 * Keeps items in order, and finds, adds or removes one with a logarithmic number of comparisons. The items are held in
 * short chunks, so a change in the middle or at the front moves only the items of one chunk.
 *
 * `compare` is as for `Array.sort`, and no two items may be equal by it. Items are looked up by a `Probe`, which needs
 * only the fields that `compare` reads.
 */
export class SortedList<T extends Probe, Probe = T> {
  /** No chunk is empty. */
  private readonly chunks: T[][] = [];

  constructor(private readonly compare: (a: Probe, b: Probe) => number) {}

  get first(): T | undefined {
    return this.chunks[0]?.[0];
  }

  get last(): T | undefined {
    return this.chunks.at(-1)?.at(-1);
  }

  add(item: T): void {
    const at = this.chunkFor(item);
    const chunk = this.chunks[at];
    if (!chunk) return void this.chunks.push([item]);
    const index = this.indexIn(chunk, item);
    if (index === chunk.length) chunk.push(item);
    else chunk.splice(index, 0, item);
    if (chunk.length > CHUNK_ITEMS) this.chunks.splice(at + 1, 0, chunk.splice(CHUNK_ITEMS / 2));
  }

  /** Removes and returns the item that is equal to `probe`, if there is one. */
  delete(probe: Probe): T | undefined {
    const at = this.chunkFor(probe);
    const chunk = this.chunks[at];
    if (!chunk) return undefined;
    const index = this.indexIn(chunk, probe);
    const item = chunk[index];
    if (item === undefined || this.compare(item, probe) !== 0) return undefined;
    if (chunk.length === 1) this.chunks.splice(at, 1);
    else if (index === 0) chunk.shift();
    else chunk.splice(index, 1);
    return item;
  }

  /** Returns the first item that does not sort before `probe`. */
  firstFrom(probe: Probe): T | undefined {
    const chunk = this.chunks[this.chunkFor(probe)];
    return chunk?.[this.indexIn(chunk, probe)];
  }

  /** Returns the items from `low` to `high`, both included. */
  between(low: Probe, high: Probe): T[] {
    const found: T[] = [];
    for (let at = this.chunkFor(low); at < this.chunks.length; at++) {
      const chunk = this.chunks[at]!;
      for (let index = this.indexIn(chunk, low); index < chunk.length; index++) {
        if (this.compare(chunk[index]!, high) > 0) return found;
        found.push(chunk[index]!);
      }
    }
    return found;
  }

  all(): T[] {
    const items: T[] = [];
    for (const chunk of this.chunks) items.push(...chunk);
    return items;
  }

  /** The index of the first chunk whose last item does not sort before `probe`, or else of the last chunk. */
  private chunkFor(probe: Probe): number {
    let low = 0;
    for (let high = this.chunks.length - 1; low < high;) {
      const middle = (low + high) >>> 1;
      const chunk = this.chunks[middle]!;
      if (this.compare(chunk[chunk.length - 1]!, probe) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The index of the first item that does not sort before `probe`, or else the chunk's length. */
  private indexIn(chunk: readonly T[], probe: Probe): number {
    let low = 0;
    for (let high = chunk.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.compare(chunk[middle]!, probe) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** Compares two numbers or two strings. Unlike a subtraction, it finds Infinity equal to itself. */
export function ascending<T extends number | string>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
