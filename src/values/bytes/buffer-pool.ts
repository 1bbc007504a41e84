/*
 * Large buffers are used again. V8 collects its whole heap for every 64 MB of buffers that outlive a few milliseconds,
 * which at full speed would be several times a second. One that is never given back is simply left to the collector.
 */

/** Smaller buffers are not worth keeping. */
const SMALLEST_BITS = 12;
const KEPT_BYTES = 32 << 20;
/** What lies unused from one sweep to the next is dropped, so an idle process keeps nothing. */
const SWEEP_MILLIS = 5000;

interface Shelf {
  /** The one given back last is taken first, as it may still be in the processor's cache. */
  readonly free: ArrayBufferLike[];
  /** How many at its start were not needed since the last sweep. */
  unused: number;
}

/** By the number of bits in the size. */
const shelves: Shelf[] = Array.from({ length: 33 }, () => ({ free: [], unused: 0 }));
const lent = new WeakSet<ArrayBufferLike>();
let keptBytes = 0;
let sweeping = false;

function bitsOf(size: number): number {
  return 32 - Math.clz32(size - 1);
}

/** A buffer of this length, with any content. */
export function borrowBuffer(size: number): Buffer {
  if (size < 1 << SMALLEST_BITS || size > KEPT_BYTES) return Buffer.allocUnsafe(size);
  const shelf = shelves[bitsOf(size)]!;
  let memory = shelf.free.pop();
  if (memory) keptBytes -= memory.byteLength;
  else memory = Buffer.allocUnsafeSlow(1 << bitsOf(size)).buffer;
  shelf.unused = Math.min(shelf.unused, shelf.free.length);
  lent.add(memory);
  return Buffer.from(memory, 0, size);
}

/** Takes back all of the borrowed buffer that `part` lies in, which nothing may use any more. Others are ignored. */
export function returnBuffer(part: Uint8Array): void {
  const memory = part.buffer;
  if (!lent.delete(memory) || keptBytes + memory.byteLength > KEPT_BYTES) return;
  shelves[bitsOf(memory.byteLength)]!.free.push(memory);
  keptBytes += memory.byteLength;
  if (!sweeping) sweepLater();
}

/** Moves the first `used` bytes into a buffer of the new size, and gives the old one back. */
export function growBuffer(old: Buffer, used: number, size: number): Buffer {
  const larger = borrowBuffer(size);
  old.copy(larger, 0, 0, used);
  returnBuffer(old);
  return larger;
}

/** A borrowed buffer that several share. It goes back when the last has released it. */
export class Loan {
  private holders = 1;

  constructor(private readonly part: Uint8Array) {}

  share(): this {
    this.holders++;
    return this;
  }

  release(): void {
    if (--this.holders === 0) returnBuffer(this.part);
  }
}

function sweepLater(): void {
  sweeping = true;
  setTimeout(() => {
    for (const shelf of shelves) {
      for (const memory of shelf.free.splice(0, shelf.unused)) keptBytes -= memory.byteLength;
      shelf.unused = shelf.free.length;
    }
    sweeping = false;
    if (keptBytes > 0) sweepLater();
  }, SWEEP_MILLIS).unref();
}
