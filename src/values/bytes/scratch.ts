/** Views shorter than this many bytes are needed often enough to be cached. */
const KEPT_VIEWS = 1024;

/** A reusable buffer for temporary results. Each result is written from the start, and overwrites the one before. */
export class Scratch {
  readonly bytes: Buffer;
  readonly view: DataView;
  /** Cached views of the buffer's start, by their length. Creating a view costs as much as copying a short record. */
  private readonly starts = new Array<Uint8Array | undefined>(KEPT_VIEWS);

  constructor(size: number) {
    this.bytes = Buffer.allocUnsafeSlow(size);
    this.view = new DataView(this.bytes.buffer);
  }

  /** Returns a view of the first `length` bytes, not a copy. */
  start(length: number): Uint8Array {
    if (length >= KEPT_VIEWS) return new Uint8Array(this.view.buffer, 0, length);
    return (this.starts[length] ??= new Uint8Array(this.view.buffer, 0, length));
  }
}
