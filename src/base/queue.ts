/** A first-in, first-out queue. Unlike an array's `shift`, taking an item costs the same however many items wait. */
export class Queue<T> implements Iterable<T> {
  private items: (T | undefined)[] = [];
  /** The index of the first item. The places before it are empty. */
  private head = 0;

  get length(): number {
    return this.items.length - this.head;
  }

  get first(): T | undefined {
    return this.items[this.head];
  }

  push(item: T): void {
    this.items.push(item);
  }

  shift(): T | undefined {
    const item = this.first;
    this.items[this.head++] = undefined;
    if (this.head * 2 >= this.items.length) {
      this.items = this.items.slice(this.head);
      this.head = 0;
    }
    return item;
  }

  [Symbol.iterator](): Iterator<T> {
    return (this.items.slice(this.head) as T[]).values();
  }
}
