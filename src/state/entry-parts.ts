/*
 * Decides when the parts of a long entry are merged (see entry-format.ts for what a part is).
 *
 * Each checkpoint adds a part, and loading an entry asks for all its parts, so their number must be kept down.
 * Rewriting the whole entry after every so many checkpoints would take time that is quadratic in its size. Instead the
 * newest parts are merged into one, and only if each of them is a small share of the result. A byte is therefore
 * written again only a few times, and an entry that grows evenly has fewer than a hundred parts that are still small
 * enough to merge.
 */

/** A merge takes at least this many parts. */
const FEWEST_MERGED = 32;
/** The parts of a merge must together be at least this many times as large as the largest of them. */
const GROWTH = 16;
/** A merge writes at most about this many bytes, so that a write to Redis does not grow with the entry. */
const MOST_MERGED_BYTES = 4 * 1024 * 1024;
/** An entry with this many parts is rewritten whole, whatever their sizes are, if it is small enough for one merge. */
const MOST_PARTS = 900;

/** What the cache knows about the stored parts of a long entry. */
export class EntryParts {
  /** Estimates of how many stored bytes and items later parts have made obsolete. */
  supersededBytes = 0;
  supersededItems = 0;
  /** The value of `supersededItems` at which the entry's live items are next counted. */
  recountAt = 1;
  /** The total size of the parts after the first. */
  laterBytes = 0;
  /**
   * Copies of the parts after the first, so that merging needs no read from the Store. They are latin1 strings, which
   * are compact and share no memory with a pooled buffer. The first part is only ever replaced by a whole rewrite.
   */
  private readonly later: string[] = [];

  constructor(private readonly firstBytes: number) {}

  get count(): number {
    return this.later.length + 1;
  }

  add(part: Uint8Array): void {
    this.later.push(Buffer.from(part.buffer, part.byteOffset, part.length).toString('latin1'));
    this.laterBytes += part.length;
  }

  /**
   * Returns the index of the oldest part to merge: it and all later parts should become one. That is `count` if no
   * merge is due, and 0 if the entry should be rewritten whole.
   */
  mergeFrom(): number {
    const { count } = this;
    if (count < FEWEST_MERGED) return count;
    if (count >= MOST_PARTS && this.firstBytes + this.laterBytes <= MOST_MERGED_BYTES) return 0;
    let from = count;
    for (let index = count - 1, total = 0, largest = 0; index >= 0; index--) {
      const bytes = index === 0 ? this.firstBytes : this.later[index - 1]!.length;
      total += bytes;
      if (total > MOST_MERGED_BYTES) break;
      largest = Math.max(largest, bytes);
      if (count - index >= FEWEST_MERGED && total >= largest * GROWTH) from = index;
    }
    return from;
  }

  /** Removes and returns the parts from `index` on. The index must be at least 1. */
  takeFrom(index: number): Buffer[] {
    const taken = this.later.splice(index - 1).map((part) => Buffer.from(part, 'latin1'));
    for (const part of taken) this.laterBytes -= part.length;
    return taken;
  }
}
