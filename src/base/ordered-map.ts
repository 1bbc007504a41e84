/** Gaps are closed once there are more of them than entries, and at least this many. */
const FEWEST_GAPS = 16;

/**
 * A map that keeps the order of insertion as a `Map` does, but stays fast when entries are often deleted. Its values
 * must be objects.
 *
 * V8 leaves deleted entries in a `Map` until it next resizes the table, and has to pass over them. Deleting and setting
 * the same key again and again, or deleting and then finding the first entry, so takes time in proportion to the map's
 * size. This class never deletes from its `Map`, and replaces it when that is worth the cost.
 */
export class OrderedMap<K, V extends object> {
  private entries = 0;
  /** Each key's index in `slots`. The slot of a deleted key holds undefined. */
  private positions = new Map<K, number>();
  private slots: (V | undefined)[] = [];
  /** All slots before this index are gaps. */
  private start = 0;

  get size(): number {
    return this.entries;
  }

  /** The value of the oldest entry. */
  get first(): V | undefined {
    while (this.start < this.slots.length && !this.slots[this.start]) this.start++;
    return this.slots[this.start];
  }

  get(key: K): V | undefined {
    const at = this.positions.get(key);
    return at === undefined ? undefined : this.slots[at];
  }

  set(key: K, value: V): void {
    const at = this.positions.get(key);
    if (at !== undefined && this.slots[at]) return void (this.slots[at] = value);
    this.positions.set(key, this.slots.push(value) - 1);
    this.entries++;
  }

  /** Returns false if there was no such entry. */
  delete(key: K): boolean {
    const at = this.positions.get(key);
    if (at === undefined || !this.slots[at]) return false;
    this.slots[at] = undefined;
    const gaps = this.slots.length - --this.entries;
    if (gaps > this.entries && gaps >= FEWEST_GAPS) this.closeGaps();
    return true;
  }

  /** Returns the values in a new array, oldest entry first. */
  values(): V[] {
    return this.slots.filter((value) => value !== undefined);
  }

  private closeGaps(): void {
    const { positions, slots } = this;
    const keys = new Array<K>(slots.length);
    positions.forEach((at, key) => (keys[at] = key));
    this.positions = new Map();
    this.slots = [];
    this.start = 0;
    slots.forEach((value, at) => value && this.positions.set(keys[at]!, this.slots.push(value) - 1));
  }
}
