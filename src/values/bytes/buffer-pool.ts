/*
 * A pool of large buffers. V8 collects its whole heap each time that 64 MB of new buffers have lived longer than a few
 * milliseconds, which at full speed would happen several times a second. Reusing buffers avoids that.
 *
 * Returning a buffer is optional. One that is never returned is garbage-collected as usual.
 */

/** Buffers of less than 2 ** SMALLEST_BITS bytes are not worth pooling. */
const SMALLEST_BITS = 12;
const MAX_POOLED_BYTES = 32 << 20;
/**
 * The time between sweeps. A sweep drops the buffers that were unused since the last one, so an idle process keeps
 * none.
 */
const SWEEP_MILLIS = 5000;

/** The free buffers of one size. */
interface SizeClass {
  /** A stack: the buffer that was returned last is lent first, because it may still be in the processor's cache. */
  readonly free: ArrayBufferLike[];
  /** How many buffers at the bottom of the stack have not been lent since the last sweep. */
  unused: number;
}

/** The entry at index n holds buffers of 2 ** n bytes. */
const sizeClasses: SizeClass[] = Array.from({ length: 33 }, () => ({ free: [], unused: 0 }));
const lent = new WeakSet<ArrayBufferLike>();
let pooledBytes = 0;
let sweeping = false;

function bitsOf(size: number): number {
  return 32 - Math.clz32(size - 1);
}

/** Returns a buffer of this length. It is not zeroed, and may contain earlier data. */
export function borrowBuffer(size: number): Buffer {
  if (size < 1 << SMALLEST_BITS || size > MAX_POOLED_BYTES) return Buffer.allocUnsafe(size);
  const sizeClass = sizeClasses[bitsOf(size)]!;
  let memory = sizeClass.free.pop();
  if (memory) pooledBytes -= memory.byteLength;
  else memory = Buffer.allocUnsafeSlow(1 << bitsOf(size)).buffer;
  sizeClass.unused = Math.min(sizeClass.unused, sizeClass.free.length);
  lent.add(memory);
  return Buffer.from(memory, 0, size);
}

/**
 * Returns to the pool the whole borrowed buffer that `part` is a view of. Nothing may use any part of that buffer
 * afterwards. A buffer that did not come from the pool is ignored.
 */
export function returnBuffer(part: Uint8Array): void {
  const memory = part.buffer;
  if (!lent.delete(memory) || pooledBytes + memory.byteLength > MAX_POOLED_BYTES) return;
  sizeClasses[bitsOf(memory.byteLength)]!.free.push(memory);
  pooledBytes += memory.byteLength;
  if (!sweeping) sweepLater();
}

/** Borrows a buffer of `size` bytes, copies the first `used` bytes of `old` into it, and returns `old` to the pool. */
export function growBuffer(old: Buffer, used: number, size: number): Buffer {
  const larger = borrowBuffer(size);
  old.copy(larger, 0, 0, used);
  returnBuffer(old);
  return larger;
}

/** Counts the holders of a borrowed buffer, and returns it to the pool when the last holder has released it. */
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
    for (const sizeClass of sizeClasses) {
      for (const memory of sizeClass.free.splice(0, sizeClass.unused)) pooledBytes -= memory.byteLength;
      sizeClass.unused = sizeClass.free.length;
    }
    sweeping = false;
    if (pooledBytes > 0) sweepLater();
  }, SWEEP_MILLIS).unref();
}
