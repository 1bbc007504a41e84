/** Results up to this length are common enough for their views to be kept. */
const KEPT_VIEWS = 1024;

/** A buffer that is written from its start again and again. */
export class Scratch {
  readonly bytes: Buffer;
  readonly view: DataView;
  /** By length. Making a view costs as much as copying a short record. */
  private readonly starts = new Array<Uint8Array | undefined>(KEPT_VIEWS);

  constructor(size: number) {
    this.bytes = Buffer.allocUnsafeSlow(size);
    this.view = new DataView(this.bytes.buffer);
  }

  /** Its first bytes, not a copy of them. */
  start(length: number): Uint8Array {
    if (length >= KEPT_VIEWS) return new Uint8Array(this.view.buffer, 0, length);
    return (this.starts[length] ??= new Uint8Array(this.view.buffer, 0, length));
  }
}
